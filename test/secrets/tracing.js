// Traces the engine's worker thread through the addon that this process has loaded.
// It needs objdump, and leave to trace a parent process: root, or kernel.yama.ptrace_scope = 0.
const { spawn } = require('node:child_process');
const { createHash } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { configure } = require('forge-rsa-simd');
const { make } = require('../support/native');
const { root } = require('../support/run');
const { describeForTracer, disassemble } = require('./decode');

/** Decoding takes longer than most traces, so it is kept for the next. */
function listingOf(file, notAt) {
  const hash = createHash('sha256')
    .update(fs.readFileSync(file))
    .update(fs.readFileSync(require.resolve('./decode')));
  const listing = path.join(root, 'build', `instructions-${hash.update(String(notAt)).digest('hex')}`);
  if (!fs.existsSync(listing)) {
    const records = disassemble(file).map((line) => describeForTracer(line, notAt));
    fs.writeFileSync(`${listing}.${process.pid}`, Buffer.concat(records));
    fs.renameSync(`${listing}.${process.pid}`, listing);
  }
  return listing;
}

async function sleepingWorker() {
  for (;;) {
    const read = (id) => fs.readFileSync(`/proc/self/task/${id}/stat`, 'latin1');
    const id = fs.readdirSync('/proc/self/task').find((each) => read(each).includes('(forge-rsa-simd) S'));
    if (id !== undefined) return id;
    await sleep(5);
  }
}

/**
 * Forces the back end, with one thread. `trace(work)` gives the line in `readCode()` and the address of each instruction,
 * up to `limit` of them. It starts at the first vector instruction that `notAt` does not match.
 */
function startTracing(backend, { limit = 2 ** 32 - 1, notAt } = {}) {
  configure({ backend, threads: 1 });
  const tracer = make('tracer');
  const [, base, file] = fs.readFileSync('/proc/self/maps', 'utf8').match(/^([0-9a-f]+)-.* (\/.*\.node)$/m);
  const listing = listingOf(file, notAt);
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'trace-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  const output = path.join(folder, 'output');

  async function trace(work) {
    // The first run starts the thread, sizes its workspace and fills the key's caches.
    await work();
    const args = [await sleepingWorker(), String(BigInt(`0x${base}`)), listing, output, String(limit)];
    const child = spawn(tracer, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    const exit = once(child, 'exit');
    await Promise.race([once(child.stdout, 'data'), exit]);
    await work();
    if ((await exit)[0] !== 0) throw new Error('the tracer failed');
    const bytes = fs.readFileSync(output);
    return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  }

  return { readCode: () => disassemble(file), trace };
}

module.exports = { startTracing };
