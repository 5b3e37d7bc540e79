// Traces the engine's worker thread through the addon that this process has loaded.
// It needs objdump, and leave to trace a parent process: root, or kernel.yama.ptrace_scope = 0.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { configure } = require('forge-rsa-simd');
const { make } = require('../support/native');

const REGISTERS = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ').map((name) => `%${name}`);

/** The instructions of a binary, as `{ offset, text }`. */
function disassemble(file) {
  const listing = execFileSync('objdump', ['-d', '--no-show-raw-insn', file], {
    encoding: 'latin1',
    maxBuffer: 2 ** 30,
  });
  return Array.from(listing.matchAll(/^ *([0-9a-f]+):\t([^#<\n]+)/gm), ([, offset, text]) => ({
    offset: Number.parseInt(offset, 16),
    text: text.trim(),
  }));
}

// Only wide operands have their addresses recorded. Those of words lie on the heap, and differ from call to call.
function describeForTracer({ offset, text }, notAt) {
  const isVector = /^[vk]/.test(text) && !/,%[re]\w+$/.test(text) && !notAt?.test(text);
  const kind = /^(notrack |bnd |repz )?(j|call|ret)/.test(text) ? 'j' : isVector ? 'v' : 'o';
  const [, base, index, scale = 1] = (/%[yz]mm/.test(text) && text.match(/\((%\w+)?(?:,(%\w+),(\d))?\)/)) || [];
  const isWide = !/broadcast|\{1to/.test(text);
  const number = (register) => (isWide ? REGISTERS.indexOf(register) : -1);
  return `${offset} ${kind} ${number(base)} ${number(index)} ${scale}\n`;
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
 * Forces the back end, with one thread. `trace(work)` gives the line in `code` and the address of each instruction,
 * up to about `limit` of them. It starts at the first vector instruction that `notAt` does not match.
 */
function startTracing(backend, { limit = 2 ** 32 - 1, notAt } = {}) {
  configure({ backend, threads: 1 });
  const tracer = make('tracer');
  const [, base, file] = fs.readFileSync('/proc/self/maps', 'utf8').match(/^([0-9a-f]+)-.* (\/.*\.node)$/m);
  const code = disassemble(file);
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'trace-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  const [listing, output] = ['instructions', 'output'].map((name) => path.join(folder, name));
  fs.writeFileSync(listing, code.map((line) => describeForTracer(line, notAt)).join(''));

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

  return { code, trace };
}

module.exports = { disassemble, startTracing };
