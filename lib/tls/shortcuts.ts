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
type Plain = Socket & { _handle?: Handle | null; [sentDirectly]?: number } & Record<symbol, unknown>;

const sentDirectly = Symbol('sentDirectly');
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
    return Reflect.get(Socket.prototype, 'bytesWritten', this) + (this[sentDirectly] ?? 0);
  },
};

/** Has `reader` called with a shared buffer for all that arrives, and allows `descriptorToWrite`; or returns false. */
export function takeShortcuts(carrier: Carrier, reader: Reader): boolean {
  if (Object.getPrototypeOf(carrier) !== Socket.prototype || !bufferSlot || !readerSlot) return false;
  const socket = carrier as Plain;
  const isRead = socket.readableLength > 0 || socket.listenerCount('data') > 0 || socket[bufferSlot] !== null;
  if (isRead || Object.hasOwn(socket, 'write') || !socket._handle?.useUserBuffer) return false;
  socket[bufferSlot] = incoming;
  socket[readerSlot] = reader;
  socket._handle.useUserBuffer(incoming);
  socket[sentDirectly] = 0;
  Object.defineProperty(socket, 'bytesWritten', bytesWritten);
  return true;
}

/** The descriptor, if writing to it now is the same as writing to the stream; otherwise -1. It must not be kept. */
export function descriptorToWrite(carrier: Carrier): number {
  const socket = carrier as Plain;
  const isIdle = socket.writable && socket.writableLength === 0 && !socket.timeout && !socket.connecting;
  return socket[sentDirectly] !== undefined && isIdle ? (socket._handle?.fd ?? -1) : -1;
}

export function countSent(carrier: Carrier, length: number): void {
  (carrier as Plain)[sentDirectly] = ((carrier as Plain)[sentDirectly] ?? 0) + length;
}
