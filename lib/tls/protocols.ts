// Asks ALPNCallback before SNICallback, in TLS 1.2 too. There OpenSSL asks only just before the signature, which is too
// late to choose a certificate by, and inside a nest, where the user's code would have little stack.
import { type Connection, loadTlsAddon } from './native.js';
import type { NodeSocket } from './node-internals.js';
import { guard } from './tighten.js';

/** Returns the function to call where the handshake first stops. It does nothing where OpenSSL has asked already. */
export function askProtocolEarly(socket: NodeSocket, connection: Connection): () => void {
  const handle = socket._handle;
  const { ALPNCallback } = handle;
  if (ALPNCallback === undefined) return () => undefined;
  const ask = (offers: Buffer): unknown => guard(socket, () => ALPNCallback.call(handle, offers));
  let wasAsked = false;
  handle.ALPNCallback = (offers) => {
    wasAsked = true;
    return ask(offers);
  };
  return () => {
    // OpenSSL has checked the list by now.
    const offers = wasAsked ? undefined : loadTlsAddon().protocolsOf(connection);
    if (!offers?.length) return;
    const choice = ask(offers);
    handle.ALPNCallback = () => choice;
  };
}
