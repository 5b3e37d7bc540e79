// Node's own TLS reads and writes a socket's handle without its stream, which for a small request costs more than the
// encryption. These do the same for a plain `net.Socket`. Each checks what it relies on, and where that is not so, the
// stream is used.
import { Socket } from 'node:net';
import type { Carrier } from './socket-face.js';

interface Handle {
  fd?: number;
  useUserBuffer?(buffer: Buffer): void;
}

type Reader = (length: number, buffer: Buffer) => void;
type Plain = Socket & { _handle?: Handle | null; [shortcutSlot]: Shortcut } & Record<symbol, unknown>;

const shortcutSlot = Symbol('shortcut');
const incoming = Buffer.allocUnsafeSlow(64 * 1024);

// Where a socket keeps its documented `onread` option, which a server cannot pass to the sockets that it accepts.
const [bufferSlot, readerSlot] = (() => {
  const onread = { buffer: incoming, callback: (): boolean => true };
  const probe = new Socket({ onread } as object) as Plain;
  const slots = Object.getOwnPropertySymbols(probe);
  return [onread.buffer, onread.callback].map((value) => slots.find((slot) => probe[slot] === value));
})();

const bytesWritten: PropertyDescriptor = {
  configurable: true,
  get(this: Plain): number {
    return Reflect.get(Socket.prototype, 'bytesWritten', this) + this[shortcutSlot].sent;
  },
};

export class Shortcut {
  /** Bytes written past the stream. Whoever writes them adds to this. */
  sent = 0;
  readonly #socket: Plain;
  readonly #handle: Handle;
  readonly #descriptor: number;

  /** Has `reader` called, with a shared buffer, for all that arrives. Undefined where the stream must be used. */
  static take(carrier: Carrier, reader: Reader): Shortcut | undefined {
    if (Object.getPrototypeOf(carrier) !== Socket.prototype || !bufferSlot || !readerSlot) return undefined;
    const socket = carrier as Plain;
    const handle = socket._handle;
    const isRead = socket.readableLength > 0 || socket.listenerCount('data') > 0 || socket[bufferSlot] !== null;
    if (isRead || socket.connecting || Object.hasOwn(socket, 'write') || !handle?.useUserBuffer) return undefined;
    socket[bufferSlot] = incoming;
    socket[readerSlot] = reader;
    handle.useUserBuffer(incoming);
    socket[shortcutSlot] = new Shortcut(socket, handle);
    Object.defineProperty(socket, 'bytesWritten', bytesWritten);
    return socket[shortcutSlot];
  }

  private constructor(socket: Plain, handle: Handle) {
    this.#socket = socket;
    this.#handle = handle;
    this.#descriptor = handle.fd ?? -1;
  }

  /** The descriptor, if writing to it now is the same as writing to the stream; otherwise -1. It must not be kept. */
  descriptorToWrite(): number {
    const socket = this.#socket;
    const isIdle = socket._handle === this.#handle && socket.writable && socket.writableLength === 0;
    return isIdle && !socket.timeout ? this.#descriptor : -1;
  }
}
