// Takes one connection from its first byte to 'secureConnection', and fetches what OpenSSL stops for on the way.
import type { SecureContext, SecureContextOptions, Server, TlsOptions } from 'node:tls';
import { wrongType } from '../core/errors.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { privateOperationSync, privateWork } from '../core/operations/private-operation.js';
import { enqueue } from '../core/queue.js';
import { asBuffer, isBinary } from '../core/validate.js';
import { asContext, Credentials } from './credentials.js';
import { gather } from './gather.js';
import { type Connection, Option, Step, type TlsAddon } from './native.js';
import { hangUp, nodeError } from './node-errors.js';
import type { PendingHandshakes } from './pending.js';
import { BatchedSocket, type Opening } from './socket.js';
import type { Carrier } from './socket-face.js';

/** Node's server keeps these from its options, and reads them again for each connection. */
export interface NodeServer extends Server {
  requestCert: boolean;
  rejectUnauthorized: boolean;
  pauseOnConnect: boolean;
  sessionIdContext: string;
  ALPNProtocols?: Buffer;
  ALPNCallback?: TlsOptions['ALPNCallback'];
  _sharedCreds: SecureContext;
}

export type Answer<T> = (error?: Error | null, value?: T) => void;
export type NameCallback = (servername: string, answer: Answer<unknown>) => void;

/** What a server's handshakes share. */
export interface Listener {
  readonly addon: TlsAddon;
  readonly server: NodeServer;
  readonly pending: PendingHandshakes;
  credentials: Credentials;
  nameCallback: NameCallback | undefined;
}

// While the handshake waits for something, a client may get this far ahead before it is no longer read.
const MAX_UNREAD = 32 * 1024;
const NO_PROTOCOLS = Buffer.alloc(0);
// A list whose one name is empty, which no client may offer.
const NO_ACCEPTABLE_PROTOCOL = Buffer.from([0]);

function optionsFor({ server, nameCallback }: Listener): number {
  let options = 0;
  if (server.requestCert) options |= server.rejectUnauthorized ? Option.requireCertificate : Option.requestCertificate;
  if (server.ALPNCallback) options |= Option.stopAtHello | Option.stopAtCertificate;
  if (nameCallback || server.listenerCount('OCSPRequest') > 0) options |= Option.stopAtCertificate;
  if (server.listenerCount('resumeSession') > 0) options |= Option.stopAtHello;
  if (server.listenerCount('newSession') > 0) options |= Option.keepSessions;
  if (server.listenerCount('keylog') > 0) options |= Option.logKeys;
  return options;
}

function bytesOf(name: string, value: unknown): Buffer {
  if (!isBinary(value)) throw wrongType(name, 'bytes', value);
  return asBuffer(value);
}

export class Handshake implements Opening {
  readonly #listener: Listener;
  readonly #options: number;
  readonly #connection: Connection;
  readonly #socket: BatchedSocket;
  /** Held so that it outlives the handshake, even if the server's context is replaced meanwhile. */
  readonly base: Credentials;
  /** Whose certificate is presented. */
  #credentials: Credentials;
  #fromProtocolCallback: Credentials | undefined;
  #waiting = false;
  #finished = false;

  constructor(listener: Listener, carrier: Carrier) {
    const { addon, server, credentials } = listener;
    this.#listener = listener;
    this.#options = optionsFor(listener);
    this.base = this.#credentials = credentials;
    const protocols = server.ALPNProtocols ?? NO_PROTOCOLS;
    this.#connection = new addon.Connection(credentials.native, this.#options, protocols, server.sessionIdContext);
    this.#socket = new BatchedSocket(carrier, this.#connection);
    this.#socket._opening = this;
    this.#socket.server = server;
    if (server.pauseOnConnect) this.#socket.pause();
    listener.pending.add(this.#socket);
  }

  onInput(unread: number): void {
    if (!this.#waiting) this.#advance();
    else if (unread > MAX_UNREAD) this.#socket._parent.pause();
  }

  onEnd(): void {
    if (!this.#finished) this.#socket.destroy();
  }

  onDestroy(error: Error | null): void {
    const { server, pending } = this.#listener;
    pending.delete(this.#socket);
    // Nobody has had this socket, so its error goes to the server instead.
    this.#socket.on('error', () => undefined);
    process.nextTick(() => server.emit('tlsClientError', error ?? hangUp(), this.#socket));
  }

  setKeyCert(context: SecureContext | SecureContextOptions): void {
    this.#fromProtocolCallback = Credentials.of(this.#listener.addon, asContext(context));
  }

  #advance(): void {
    const socket = this.#socket;
    this.#waiting = false;
    let step: Step;
    try {
      step = this.#connection.handshake();
    } catch (error) {
      socket.destroy(error as Error);
      return;
    }
    if (this.#options & Option.logKeys) this.#logKeys();
    if (socket.destroyed) return;
    this.#waiting = step !== Step.needsInput;
    if (!this.#waiting || step === Step.done) socket._parent.resume();

    if (step === Step.needsInput) socket._flushOutput();
    else if (step === Step.signature) gather((alone) => this.#sign(alone));
    else if (step === Step.done) this.#finish();
    else if (step === Step.hello) this.#answerHello();
    else if (step === Step.certificate) this.#chooseCertificate();
    else socket._fail(this.#connection);
  }

  /**
   * Runs the user's `ask`, gives its answer to `take`, and goes on with `next`. Whatever goes wrong in the first two
   * closes this connection only.
   */
  #consult<T>(ask: (answer: Answer<T>) => void, take: (value: T) => void, next: () => void): void {
    const socket = this.#socket;
    let asking = true;
    let answered = false;
    const answer: Answer<T> = (error, value) => {
      if (answered) socket.destroy(nodeError('ERR_MULTIPLE_CALLBACK', 'Callback called multiple times'));
      else if (error) socket.destroy(error);
      answered = true;
      try {
        if (value && !socket.destroyed) take(value);
      } catch (failure) {
        socket.destroy(failure as Error);
      }
      if (!asking && !socket.destroyed) next();
    };
    try {
      ask(answer);
    } catch (error) {
      socket.destroy(error as Error);
    }
    asking = false;
    if (answered && !socket.destroyed) next();
  }

  #answerHello(): void {
    const { server } = this.#listener;
    const { servername, protocols, sessionId } = this.#connection.hello();
    this.#consult(
      (answer) => {
        if (server.ALPNCallback && protocols.length > 0) this.#chooseProtocol(servername, protocols);
        if (sessionId.length === 0 || !server.emit('resumeSession', sessionId, answer)) answer();
      },
      (session) => this.#connection.offerSession(bytesOf('the session', session)),
      () => this.#advance(),
    );
  }

  #chooseProtocol(name: string, list: Buffer): void {
    const offers: Buffer[] = [];
    for (let at = 0; at < list.length; at += 1 + list[at]) offers.push(list.subarray(at, at + 1 + list[at]));
    const protocols = offers.map((offer) => offer.toString('ascii', 1));
    // Node gives false where there is no name, whatever its types say.
    const hello = { servername: (name || false) as string, protocols: [...protocols] };
    const chosen = this.#listener.server.ALPNCallback?.call(this.#socket, hello);
    if (chosen !== undefined && !protocols.includes(chosen)) {
      throw nodeError('ERR_TLS_ALPN_CALLBACK_INVALID_RESULT', 'ALPNCallback chose a protocol that was not offered');
    }
    this.#connection.offerProtocols(chosen === undefined ? NO_ACCEPTABLE_PROTOCOL : offers[protocols.indexOf(chosen)]);
  }

  #chooseCertificate(): void {
    const { addon, nameCallback } = this.#listener;
    const servername = this.#connection.servername();
    this.#socket.servername = servername;
    this.#consult(
      (answer) => {
        const finish: Answer<unknown> = (error, context) =>
          answer(error, this.#fromProtocolCallback?.handle ?? context);
        if (servername && nameCallback) nameCallback.call(this.#socket, servername, finish);
        else finish();
      },
      (context) => {
        const credentials = Credentials.of(addon, context);
        if (this.#connection.use(credentials.native)) this.#credentials = credentials;
      },
      () => this.#staple(),
    );
  }

  #staple(): void {
    const { server } = this.#listener;
    const { handle } = this.#credentials;
    this.#consult(
      (answer) => {
        if (server.listenerCount('OCSPRequest') === 0 || !this.#connection.wantsOcsp()) answer();
        else server.emit('OCSPRequest', handle.getCertificate(), handle.getIssuer(), answer);
      },
      (response) => this.#connection.staple(bytesOf('the OCSP response', response)),
      () => this.#advance(),
    );
  }

  /** A lone signature is made on this thread, as Node makes them all: waking a worker would only add to its time. */
  #sign(alone: boolean): void {
    const socket = this.#socket;
    const connection = this.#connection;
    if (socket.destroyed) return;
    const key = this.#credentials.key as RsaKey;
    const resume = (signature: Buffer): void => {
      if (socket.destroyed) return;
      connection.answer(signature);
      this.#advance();
    };
    let signature: Buffer | undefined;
    try {
      const block = this.#credentials.encode(connection.scheme(), connection.message());
      if (alone) signature = privateOperationSync(key, block);
      else enqueue(privateWork(key, block)).then(resume, (error: Error) => socket.destroy(error));
    } catch (error) {
      socket.destroy(error as Error);
    }
    if (signature !== undefined) resume(signature);
  }

  #logKeys(): void {
    for (const line of this.#connection.takeKeyLog()) this.#listener.server.emit('keylog', line, this.#socket);
  }

  #finish(): void {
    const socket = this.#socket;
    this.#finished = true;
    socket.servername = this.#connection.servername();
    socket.alpnProtocol = this.#connection.alpnProtocol();
    if (this.#options & (Option.requestCertificate | Option.requireCertificate)) {
      socket.authorizationError = this.#connection.verifyError() ?? null;
      socket.authorized = socket.authorizationError === null;
      if (!socket.authorized && this.#options & Option.requireCertificate) {
        socket.destroy();
        return;
      }
    }
    this.#storeSessions(this.#options & Option.keepSessions ? this.#connection.takeNewSessions() : []);
  }

  /** The client hears of a session only after it is stored, so that it can resume at once. */
  #storeSessions(sessions: { id: Buffer; data: Buffer }[]): void {
    const { server, pending } = this.#listener;
    const session = sessions.shift();
    if (session === undefined) {
      pending.delete(this.#socket);
      this.#socket._open(() => server.emit('secureConnection', this.#socket));
      return;
    }
    this.#consult(
      (answer) => server.emit('newSession', session.id, session.data, () => answer()) || answer(),
      () => undefined,
      () => this.#storeSessions(sessions),
    );
  }
}
