// Counts the IFMA instructions that the shipped binary executes per signature, by tracing it, and gives llvm-mca the
// instructions of one 1024-bit Montgomery squaring and multiplication from that trace. Neither figure is a timing.
// It needs a CPU with IFMA, llvm-mca-19, and what test/secrets/tracing.js needs.
const { execFileSync } = require('node:child_process');
const { loadKey, signMany } = require('forge-rsa-simd');
const { startTracing } = require('../test/secrets/tracing');
const { testKey } = require('../test/support/keys');
const { printTable } = require('./harness');

const MODELS = ['sapphirerapids', 'znver4'];
const isIfma = (text) => text.startsWith('vpmadd52');

/** The trace, cut at each return. */
function routinesOf(trace, code) {
  const routines = [{ texts: [], multiplications: 0 }];
  for (let i = 0; i < trace.length; i += 2) {
    const { text } = code[trace[i]];
    routines.at(-1).texts.push(text);
    if (isIfma(text)) routines.at(-1).multiplications++;
    if (text.startsWith('ret')) routines.push({ texts: [], multiplications: 0 });
  }
  return routines.filter(({ multiplications }) => multiplications > 0);
}

/** The instructions of a run of routines with these numbers of multiplications, from the middle of the trace on. */
function findRun(routines, counts) {
  const matches = (_, at) =>
    at > routines.length / 2 && counts.every((count, i) => routines[at + i]?.multiplications === count);
  const at = routines.findIndex(matches);
  if (at < 0) throw new Error(`the trace has no routines of ${counts.join(' and ')} multiplications`);
  return routines.slice(at, at + counts.length).flatMap(({ texts }) => texts);
}

// llvm-mca takes straight-line code, so jumps, calls and padding are left out. It sees no dependency through memory.
function modelledCycles(texts, cpu) {
  const input = texts.filter((text) => !/^(j|call|ret|nop|cs |data16|xchg +%ax)/.test(text)).join('\n');
  const report = execFileSync('llvm-mca-19', [`-mcpu=${cpu}`, '-iterations=20', '-all-views=0', '-summary-view'], {
    input,
  });
  return Math.round(Number(String(report).match(/Total Cycles: +(\d+)/)[1]) / 20);
}

async function main() {
  const { readCode, trace } = startTracing('ifma512');
  const code = readCode();
  const counts = [];
  let routines;
  for (const bits of [2048, 3072, 4096]) {
    const key = loadKey(testKey(bits));
    const lines = await trace(() => signMany(key, ['a', 'b', 'c', 'd']));
    routines ??= routinesOf(lines, code);
    const executed = lines.reduce((sum, line, i) => sum + Number(i % 2 === 0 && isIfma(code[line].text)), 0);
    counts.push({
      Key: `RSA-${bits}`,
      'IFMA instructions': executed / 4,
      'All instructions': Math.round(lines.length / 8),
    });
  }
  printTable('Counted, per signature in a full batch', counts);

  // A square takes N(N + 1) multiplications, a product or a reduction 2N^2, and a second-table multiplication 3N^2.
  const runs = {
    'Squaring, with its share of the table scan': [420, 800],
    Multiplication: [800, 800],
    'Multiplication by a table entry': [1200],
  };
  const rows = Object.entries(runs).map(([name, multiplications]) => ({
    '1024-bit Montgomery': name,
    ...Object.fromEntries(MODELS.map((cpu) => [cpu, modelledCycles(findRun(routines, multiplications), cpu)])),
  }));
  printTable('Modelled by llvm-mca, cycles per 8 lanes', rows);
}

main();
