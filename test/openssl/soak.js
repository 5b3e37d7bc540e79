// Puts HAProxy and the module through 20,000 handshakes or more, half of them abandoned at random points, and fails
// unless memory and descriptors stay flat and the process ends cleanly. .ci/checks/haproxy runs it.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { buildLoad, runLoad } = require('../../bench/tls-load/index.js');
const { abandon, clientHello } = require('./support/abuse.js');
const { Haproxy, whyNoHaproxy } = require('./support/haproxy.js');
const { batchingBackend } = require('./support/module.js');

const ROUNDS = 10;
const WARM_UP_ROUNDS = 3;
const HALF_ROUND = 1000;
const QUITTERS = 50;
// Pools grow to the busiest moment so far. One leaked job is about 20 KB, and there are hundreds to leak.
const MAX_GROWTH_KB = 4096;
const MIN_ABANDONED_IN_PAUSE = 400;
// A sanitizer holds freed memory back, and looks for leaks itself.
const sanitized = process.env.TEST_PROVIDER_PRELOAD !== undefined;

const residentKb = (pid) => Number(fs.readFileSync(`/proc/${pid}/status`, 'latin1').match(/^RssAnon:\s+(\d+)/m)[1]);

async function round(server, hellos) {
  const completeHalf = async () => {
    let count = 0;
    while (count < HALF_ROUND)
      count += (await runLoad({ port: server.port, connections: 32, seconds: 0.3 })).handshakes;
    return count;
  };
  const quitter = async (_, index) => {
    for (let i = 0; i < HALF_ROUND / QUITTERS; i++) await abandon(server.port, hellos[index % hellos.length]);
  };
  const [completed] = await Promise.all([completeHalf(), ...Array.from({ length: QUITTERS }, quitter)]);
  await server.drained();
  return { completed, residentKb: residentKb(server.pid), descriptors: await server.descriptors() };
}

async function soak(server) {
  const hellos = [await clientHello(), await clientHello({ maxVersion: 'TLSv1.2' })];
  const idle = await server.descriptors();
  const rounds = [];
  // How many clients leave just while their signature waits is chance, so it goes on until enough have.
  while (rounds.length < ROUNDS || server.stats().abandoned < MIN_ABANDONED_IN_PAUSE) {
    assert.ok(rounds.length < 4 * ROUNDS, 'too few connections were freed while their job was paused');
    rounds.push(await round(server, hellos));
  }
  const column = (name) => rounds.map((each) => each[name]);
  const { abandoned, batches, faults } = server.stats();
  const completed = column('completed').reduce((sum, count) => sum + count);
  console.log(`${completed} completed; ${rounds.length * HALF_ROUND} abandoned, ${abandoned} of them in a paused job`);
  console.log(`resident KB: ${column('residentKb').join(' ')}\ndescriptors: ${column('descriptors').join(' ')}`);

  assert.ok(batches > 0 && faults === 0);
  assert.deepEqual(new Set(column('descriptors')), new Set([idle]));
  const growth = rounds.at(-1).residentKb - rounds[WARM_UP_ROUNDS - 1].residentKb;
  assert.ok(sanitized || growth <= MAX_GROWTH_KB, `memory grew by ${growth} KB`);
  process.kill(server.pid, 'SIGUSR1');
  assert.equal(await server.exited, 0);
  assert.doesNotMatch(server.output, /Sanitizer/);
}

async function main() {
  const obstacle = whyNoHaproxy();
  if (obstacle) throw new Error(obstacle);
  buildLoad();
  // The session cache takes memory until it is full.
  const global = ['nbthread 2', 'tune.ssl.cachesize 100'];
  const server = new Haproxy({ global, env: { FORGE_RSA_SIMD_BACKEND: batchingBackend() } });
  try {
    await soak(await server.start());
  } catch (error) {
    console.error(server.output);
    throw error;
  } finally {
    await server.stop();
  }
}

main();
