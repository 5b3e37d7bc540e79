// Sends one request again and again over open connections on loopback. It parses no more than it must, to leave the
// machine to the server.
const { once } = require('node:events');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { quantile } = require('../harness.js');

/** Resolves to a function that sends the request, and resolves when the whole answer has come. */
async function connect(port, request) {
  const socket = net.connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1').unref();
  await once(socket, 'connect');
  let text = '';
  let answered;
  socket.on('data', (chunk) => {
    text += chunk;
    const body = text.indexOf('\r\n\r\n') + 4;
    if (body < 4 || text.length < body + Number(/content-length: (\d+)/i.exec(text)[1])) return;
    if (!text.startsWith('HTTP/1.1 200')) throw new Error(`the service refused the request:\n${text}`);
    text = '';
    answered();
  });
  return () =>
    new Promise((resolve) => {
      answered = resolve;
      socket.write(request);
    });
}

const summary = (times) => ({ count: times.length, p99Ms: quantile(times, 0.99) });

/** Each connection sends its next request as soon as it has an answer. */
async function saturate(connections, seconds) {
  const times = [];
  const deadline = performance.now() + seconds * 1e3;
  const work = async (send) => {
    for (let start = performance.now(); start < deadline; start = performance.now()) {
      await send();
      times.push(performance.now() - start);
    }
  };
  await Promise.all(connections.map(work));
  return summary(times);
}

/**
 * Requests arrive at random, `perSecond` on average, whether or not earlier ones are answered. A request's time counts
 * from when it was due, so it includes up to a millisecond of this process's timer, and any wait for a connection.
 */
async function arrive(connections, seconds, perSecond) {
  const lines = connections.map(() => Promise.resolve());
  const times = [];
  let due = performance.now();
  for (let i = 0; i < seconds * perSecond; i++) {
    due -= (Math.log(1 - Math.random()) / perSecond) * 1e3;
    while (due > performance.now()) await sleep(1);
    const [line, start] = [i % lines.length, due];
    lines[line] = lines[line].then(connections[line]).then(() => times.push(performance.now() - start));
  }
  await Promise.all(lines);
  return summary(times);
}

module.exports = { arrive, connect, saturate };
