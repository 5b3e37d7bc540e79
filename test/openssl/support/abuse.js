// Clients that give up on a handshake.
const { randomInt } = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');
const { Duplex } = require('node:stream');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');

/** The first flight of Node's client. */
function clientHello(options = {}) {
  return new Promise((resolve) => {
    const socket = new Duplex({
      read() {},
      write(flight) {
        resolve(Buffer.from(flight));
        setImmediate(() => client.destroy());
      },
    });
    const client = tls.connect({ socket, servername: 'localhost', ...options }).on('error', () => {});
  });
}

/** A connected socket that drops what it receives, and for which an error is just an end. */
async function connect(port) {
  const socket = net.connect({ port, host: '127.0.0.1', noDelay: true });
  await once(socket, 'connect');
  return socket.on('error', () => {}).resume();
}

const send = (socket, bytes) => new Promise((resolve) => socket.write(bytes, resolve));
const closed = (socket) => socket.closed || new Promise((resolve) => socket.once('close', resolve));
const answered = (socket) => Promise.race([new Promise((resolve) => socket.once('data', resolve)), closed(socket)]);

// How long the server last took to answer a hello. The signature comes somewhere in that time.
let answerMs = 10;

/** Starts a handshake, and closes or resets the connection at a random point. */
async function abandon(port, hello) {
  const socket = await connect(port);
  const point = randomInt(8);
  const start = performance.now();
  await send(socket, point === 0 ? hello.subarray(0, randomInt(hello.length)) : hello);
  if (point === 1) {
    await answered(socket);
    answerMs = performance.now() - start;
  } else if (point > 2) {
    await sleep(Math.random() * answerMs);
  }
  if (randomInt(4) === 0 || socket.destroyed) socket.destroy();
  else socket.resetAndDestroy();
  await closed(socket);
}

module.exports = { abandon, answered, clientHello, closed, connect, send };
