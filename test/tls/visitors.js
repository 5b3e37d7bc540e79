// A worker that connects three times by each TLS version, and posts what each connection came to.
const tls = require('node:tls');
const { parentPort, workerData } = require('node:worker_threads');

function visit(maxVersion) {
  const events = new Set([maxVersion]);
  const client = tls.connect({ ...workerData, maxVersion, rejectUnauthorized: false }, () => events.add('connected'));
  client.on('session', () => events.add('session')).on('error', ({ code }) => events.add(code));
  return new Promise((resolve) => client.resume().on('close', () => resolve([...events].sort().join(' '))));
}

async function main() {
  const outcomes = [];
  for (let i = 0; i < 6; i++) outcomes.push(await visit(i < 3 ? 'TLSv1.2' : 'TLSv1.3'));
  parentPort.postMessage(outcomes);
}

main();
