// The stream of plain text over one connection.
import type { SecureContext, SecureContextOptions } from 'node:tls';
import { wrongType, wrongValue } from '../core/errors.js';
import { IdleTimer } from './idle-timer.js';
import { type Connection, Step } from './native.js';
import { errorOf, nodeError } from './node-errors.js';
import { Shortcut } from './shortcuts.js';
import { type Carrier, SocketFace } from './socket-face.js';

/** What a socket tells its handshake. */
export interface Opening {
  /** `unread` is how many received bytes wait for OpenSSL. */
  onInput(unread: number): void;
  onEnd(): void;
  onDestroy(error: Error | null): void;
  setKeyCert(context: SecureContext | SecureContextOptions): void;
}

type Callback = (error?: Error | null) => void;

interface Chunk {
  chunk: Buffer | string;
  encoding: BufferEncoding;
}

// Plain text passes through here, and never stays while other code runs.
// Writes are joined in it, so that small ones share a record, and a large one is encrypted only as fast as it is sent.
const slice = Buffer.allocUnsafeSlow(128 * 1024);

export class BatchedSocket extends SocketFace {
  /** Undefined once the handshake is over. */
  _opening: Opening | undefined;
  server: unknown;
  timeout: number | undefined;
  readonly #shortcut: Shortcut | undefined;
  readonly #idle = new IdleTimer(this);
  #bytesRead = 0;
  #bytesWritten = 0;
  #unwritten: Chunk[] = [];
  #nextUnwritten = 0;
  #carrierEnded = false;
  #inputEnded = false;

  constructor(carrier: Carrier, connection: Connection) {
    super(carrier, connection);
    // Ending the carrier is for this socket, which must send close_notify first.
    carrier.allowHalfOpen = true;
    this.#shortcut = Shortcut.take(carrier, (length, bytes) => this.#onData(bytes, length));
    if (this.#shortcut === undefined) {
      carrier.on('data', (bytes: unknown) => {
        if (Buffer.isBuffer(bytes)) this.#onData(bytes, bytes.length);
        else this.destroy(wrongType("the underlying stream's data", 'a Buffer', bytes));
      });
    }
    carrier.on('end', () => this.#onEnd());
    carrier.on('error', (error: NodeJS.ErrnoException) => {
      // A client that has had all it wanted may be gone, and it is no error that close_notify does not reach it.
      this.destroy(carrier.writableEnded && error.syscall !== 'read' ? undefined : error);
    });
    carrier.on('close', () => {
      // After an orderly close, plain text may still wait here for its reader.
      if (!(this.#inputEnded && carrier.writableFinished)) this.destroy();
    });
    carrier.resume();
  }

  get bytesRead(): number {
    return this.#bytesRead;
  }

  get bytesWritten(): number {
    const { writableBuffer = [] } = this as { writableBuffer?: Chunk[] };
    return [...this.#unwritten.slice(this.#nextUnwritten), ...writableBuffer].reduce(
      (sum, { chunk, encoding }) => sum + Buffer.byteLength(chunk, encoding),
      this.#bytesWritten,
    );
  }

  setTimeout(timeoutMs: number, listener?: () => void): this {
    if (this.destroyed) return this;
    if (typeof timeoutMs !== 'number') throw wrongType('timeout', 'a number', timeoutMs);
    if (!(timeoutMs >= 0 && Number.isFinite(timeoutMs))) throw wrongValue('timeout', 'finite and not negative');
    this.timeout = timeoutMs;
    this.#idle.set(timeoutMs);
    if (listener !== undefined) this[timeoutMs > 0 ? 'once' : 'removeListener']('timeout', listener);
    return this;
  }

  setKeyCert(context: SecureContext | SecureContextOptions): void {
    this._opening?.setKeyCert(context);
  }

  /** Sends what OpenSSL has written. */
  _flushOutput(callback?: Callback, last = false): void {
    const descriptor = this.#descriptor();
    if (this.#shortcut && this._tls && descriptor >= 0) this.#shortcut.sent += this._tls.sendOutput(descriptor, last);
    const output = this._tls?.takeOutput();
    if (output !== undefined && this._parent.writable) this._parent.write(output, 'latin1', callback);
    else callback?.(output === undefined ? null : nodeError('EPIPE', 'the underlying socket is closed'));
  }

  // The slices of a long write go through the stream, so that other connections get their turn between them.
  #descriptor(): number {
    return this.#shortcut && this.#unwritten.length === 0 ? this.#shortcut.descriptorToWrite() : -1;
  }

  /** Sends OpenSSL's alert and closes. */
  _fail(connection: Connection): void {
    const error = errorOf(connection);
    this._flushOutput();
    this.destroy(error);
  }

  /** Ends the handshake, and passes on the plain text that came with its last flight. */
  _open(announce: () => void): void {
    this._opening = undefined;
    this.secureConnecting = false;
    this.emit('secure');
    if (!this.destroyed) announce();
    this.#decrypt(slice, 0);
    if (this.#carrierEnded) this.#endInput();
    // A request has come, so its answer will carry the session tickets too, in one packet instead of two.
    if (this.#bytesRead > 0) setImmediate(flush, this);
    else this._flushOutput();
  }

  #onData(bytes: Buffer, length: number): void {
    if (this._tls === undefined || this.#inputEnded) return;
    if (this._opening) this._opening.onInput(this._tls.receive(bytes, length));
    else this.#decrypt(bytes, length);
  }

  #decrypt(bytes: Buffer, length: number): void {
    const connection = this._tls;
    if (connection === undefined) return;
    const outcome = connection.read(bytes, length, slice);
    const decrypted = outcome >> 2;
    const state = outcome & 3;
    if (decrypted > 0) this.#deliver(decrypted);
    if (this.destroyed) return;
    if (state === Step.failed) this._fail(connection);
    else if (state === Step.done) this.#endInput();
    else if (decrypted === slice.length) this.#decrypt(bytes, 0);
  }

  #deliver(length: number): void {
    const plaintext = Buffer.allocUnsafe(length);
    slice.copy(plaintext, 0, 0, length);
    this.#bytesRead += length;
    this.#idle.touch();
    if (!this.push(plaintext)) this._parent.pause();
  }

  // As in Node, the end of the carrier without close_notify is an end like any other.
  #onEnd(): void {
    this.#carrierEnded = true;
    if (this._opening) this._opening.onEnd();
    else this.#endInput();
  }

  #endInput(): void {
    if (this.#inputEnded || this.destroyed) return;
    this.#inputEnded = true;
    this.push(null);
    this.read(0);
  }

  override _read(): void {
    if (this._opening === undefined && this._parent.readableFlowing === false) this._parent.resume();
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, callback: Callback): void {
    this._writev([{ chunk, encoding }], callback);
  }

  override _writev(chunks: Chunk[], callback: Callback): void {
    this.#unwritten = chunks;
    this.#nextUnwritten = 0;
    if (this._opening) this.once('secure', () => this.#writeSlice(callback));
    else this.#writeSlice(callback);
  }

  #writeSlice(callback: Callback): void {
    const connection = this._tls;
    if (connection === undefined) {
      callback(nodeError('ECANCELED', 'the socket was closed before the write had finished'));
      return;
    }
    const length = this.#fillSlice();
    this.#bytesWritten += length;
    this.#idle.touch();
    const outcome = connection.write(slice, length, this.#descriptor());
    if (this.#shortcut && outcome > 1) this.#shortcut.sent += outcome >> 1;
    if (outcome < 0) callback(errorOf(connection));
    else if (this.#unwritten.length === 0 && (outcome & 1) === 0) callback();
    else if (this.#unwritten.length === 0) this._flushOutput(callback);
    else this._flushOutput((error) => (error ? callback(error) : this.#writeSlice(callback)));
  }

  #fillSlice(): number {
    let length = 0;
    for (; this.#nextUnwritten < this.#unwritten.length; this.#nextUnwritten++) {
      const { chunk, encoding } = this.#unwritten[this.#nextUnwritten];
      // No encoding takes more than three bytes for a UTF-16 unit.
      if (typeof chunk === 'string' && 3 * chunk.length <= slice.length - length) {
        length += slice.write(chunk, length, encoding);
        continue;
      }
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
      const copied = bytes.copy(slice, length);
      length += copied;
      if (copied < bytes.length) {
        this.#unwritten[this.#nextUnwritten] = {
          ...this.#unwritten[this.#nextUnwritten],
          chunk: bytes.subarray(copied),
        };
        return length;
      }
    }
    this.#unwritten = [];
    this.#nextUnwritten = 0;
    return length;
  }

  override _final(callback: Callback): void {
    if (this._opening) {
      this.destroy();
      return;
    }
    this._tls?.shutDown();
    this._flushOutput(undefined, true);
    this._parent.end(() => callback());
  }

  override _destroy(error: Error | null, callback: Callback): void {
    this.#idle.stop();
    if (this._opening) this._opening.onDestroy(error);
    else this._flushOutput();
    this._opening = undefined;
    this._tls?.close();
    this._tls = undefined;
    this._parent.destroy();
    callback(error);
    process.nextTick(emitClose, this, error !== null);
  }
}

const emitClose = (socket: BatchedSocket, hadError: boolean): boolean => socket.emit('close', hadError);
const flush = (socket: BatchedSocket): void => socket._flushOutput();
