// Holds the handshake of one of Node's sockets before its signature, and resumes it in a nest. The hook and
// `createServer` both use this, each with its own rules.
import type { AsyncResource } from 'node:async_hooks';
import type { Declined } from '../core/errors.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { endOfTurn } from '../core/system/turns.js';
import type { Credentials } from './credentials.js';
import { hold } from './gather.js';
import { keepOutOfNests, type Resume } from './nest.js';
import type { NodeSocket } from './node-internals.js';

export interface Rules {
  /** Those of the certificate that is to be used, once SNICallback and 'OCSPRequest' have answered. */
  choose(): Credentials | Declined;
  /** Why the handshake must not be held now, although it has an RSA key. */
  obstacle?(): Declined | undefined;
  /** Called just before OpenSSL answers a held handshake. */
  beforeSigning?(credentials: Credentials): void;
  /** Called once for a full handshake: with nothing if the engine has signed for it. */
  report?(declined?: Declined): void;
}

/** An exception closes that one connection. */
export function guard<T>(socket: NodeSocket, run: () => T): T | undefined {
  try {
    return run();
  } catch (error) {
    return void socket.destroy(error as Error);
  }
}

/** For a socket that Node has just made, which has read nothing. `context` is its own, whichever socket's turn it is. */
export function batchHandshake(socket: NodeSocket, context: AsyncResource, rules: Rules): void {
  const handle = socket._handle;
  const { certCbDone, onhandshakedone } = handle;
  let isSettled = false;
  const settle = (declined?: Declined): void => {
    if (!isSettled) rules.report?.(declined);
    isSettled = true;
  };

  /** Makes OpenSSL answer the hello. */
  const answer = (): void => {
    certCbDone.call(handle);
    // Node counts that write as finished only in the event loop's next round of immediates, and writes no more until
    // then. Were the client's reply read sooner, an `end()` would shut the connection with the last flight unwritten.
    endOfTurn().then(() => !socket.destroyed && handle.reading && handle.readStart());
  };

  const resume = (credentials: Credentials, compute: Parameters<Resume>[0]): void => {
    const sign = (scheme: string, message: string): Buffer | undefined =>
      guard(socket, () => {
        const signature = compute(credentials.key as RsaKey, credentials.encode(scheme, message));
        settle();
        return signature;
      });
    const goOn = (): void => {
      rules.beforeSigning?.(credentials);
      credentials.native.whileSigning(sign, answer);
      if (isSettled || socket.destroyed) return;
      // If that was a HelloRetryRequest, the signature follows the next hello, of which the program hears nothing.
      // Some Nodes switch to a name's own context at that hello, and so lose this callback.
      if (socket.getProtocol() === 'TLSv1.3') {
        handle.oncertcb = () => guard(socket, () => holdOrAnswer(credentials));
        handle.enableCertCb();
      }
      handle.onhandshakedone = () => {
        handle.onhandshakedone = onhandshakedone;
        settle('OpenSSL signed by itself, or the handshake needed no RSA signature');
        onhandshakedone.call(handle);
      };
    };
    if (!socket.destroyed) context.runInAsyncScope(guard, undefined, socket, goOn);
  };

  const holdOrAnswer = (chosen: Credentials | Declined): void => {
    // Node would drop a client that half-closes while it waits, and buffer all that a client floods it with.
    handle.readStop();
    const declined = typeof chosen === 'string' ? chosen : (chosen.declined ?? rules.obstacle?.());
    if (declined === undefined) {
      hold((compute) => resume(chosen as Credentials, compute));
    } else {
      settle(declined);
      answer();
    }
  };

  // Node calls this when it has the answers to SNICallback and 'OCSPRequest', and catches what it throws.
  handle.certCbDone = () => {
    handle.certCbDone = certCbDone;
    holdOrAnswer(rules.choose());
  };
  keepOutOfNests(handle, 'onkeylog');
  keepOutOfNests(handle, 'destroySSL');
}
