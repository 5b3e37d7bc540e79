// Node's HTTP/2 wraps any socket that is not one of its own in a plain stream, which knows nothing of TLS or addresses.
import type { ServerHttp2Session } from 'node:http2';
import { SocketFace } from './socket-face.js';

const PROPERTIES = ['encrypted', 'servername', 'alpnProtocol', 'authorized', 'authorizationError'];
// The wrapper's own methods of these names serve its own stream.
const NOT_FORWARDED = ['constructor', 'read', 'pause', 'resume', 'pending', 'bufferSize', 'connect'];
const FORWARDED = [...PROPERTIES, ...Object.getOwnPropertyNames(SocketFace.prototype)].filter(
  (name) => !NOT_FORWARDED.includes(name),
);

/** Makes `session.socket` and `request.socket` answer as a TLS socket does. */
export function exposeTls(session: ServerHttp2Session): void {
  // `session.socket` is a proxy that binds methods to the wrapper.
  const wrapper = session.socket.valueOf() as { stream?: unknown };
  const socket = wrapper.stream;
  if (!(socket instanceof SocketFace)) return;
  // Node has asked the wrapper for this, to no effect.
  socket.setNoDelay(true);
  for (const name of FORWARDED) {
    const get = (): unknown => {
      const value: unknown = Reflect.get(socket, name);
      return typeof value === 'function' ? value.bind(socket) : value;
    };
    Object.defineProperty(wrapper, name, { get, configurable: true });
  }
  Object.defineProperties(session, { encrypted: { value: true }, alpnProtocol: { value: socket.alpnProtocol } });
}
