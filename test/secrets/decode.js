// From objdump's listing to the instructions that native/test/secrets/forecast.h reads.
const { execFileSync } = require('node:child_process');

/** The instructions of a binary, as `{ offset, text, target }`. The target is the name of a symbol, if any. */
function disassemble(file) {
  const listing = execFileSync('objdump', ['-d', '--no-show-raw-insn', file], {
    encoding: 'latin1',
    maxBuffer: 2 ** 30,
  });
  return Array.from(listing.matchAll(/^ *([0-9a-f]+):\t([^#<\n]+)(?:<(.*)>)?/gm), ([, offset, text, target]) => ({
    offset: Number.parseInt(offset, 16),
    text: text.trim(),
    target,
  }));
}

/** Each general register's number and width, by each of its names. */
const REGISTERS = new Map(
  ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di', 8, 9, 10, 11, 12, 13, 14, 15].flatMap((stem, number) => {
    const short = number < 4 ? [stem, `${stem[0]}l`, `${stem[0]}h`] : [stem, `${stem}l`];
    const names = number < 8 ? [`r${stem}`, `e${stem}`, ...short] : ['', 'd', 'w', 'b'].map((end) => `r${stem}${end}`);
    return names.map((name, i) => [`%${name}`, { number, bits: [64, 32][i] }]);
  }),
);
const numberOf = (operand) => REGISTERS.get(operand)?.number ?? -1;
const bitOf = (operand) => (REGISTERS.has(operand) ? 1 << numberOf(operand) : 0);
const [FLAGS, EVERYTHING] = [1 << 16, (1 << 17) - 1];
const JUMPS = { ja: 'jnbe', jae: 'jnb', jg: 'jnle', jge: 'jnl' };
const constantOf = (text) => BigInt.asUintN(64, text.startsWith('-') ? -BigInt(text.slice(1)) : BigInt(text));

function jump(name, operand, target) {
  // The worker rings the event loop when it has a result.
  if (target === 'uv_async_send@plt') return { name: 'end' };
  const isPlain = /^(call|jmp|jn?[es]|j[abgl]e?)$/.test(name) && !operand.startsWith('*');
  return isPlain ? { name: JUMPS[name] ?? name, constant: BigInt(`0x${operand}`) } : { name: `*${name}` };
}

/** What the forecast can compute, or undefined. */
function arithmetic(name, [from, to], address) {
  const stack = { bits: 64, destination: 4, constant: 8n };
  if (name === 'push') return { ...stack, name: 'lea', base: 4, constant: constantOf('-8') };
  if (name === 'pop') return { ...stack, name: 'lea', base: 4, spoils: bitOf(from) };
  const { number: destination, bits } = REGISTERS.get(to) ?? {};
  if (bits === undefined) return undefined;
  if (name === 'xor' && from === to) return { name: 'mov', bits, destination, spoils: FLAGS };
  if (name === 'lea' && !from.includes('%rip'))
    return { name, bits, destination, ...address, constant: constantOf(from.split('(')[0]) };
  const source = from.startsWith('$') ? { constant: constantOf(from.slice(1)) } : REGISTERS.get(from);
  if (name === 'shl' && source?.constant) return { name, bits, destination, ...source, spoils: FLAGS };
  if (!source || !/^(mov|movslq|add|sub|cmp|and|test)$/.test(name)) return undefined;
  return { name, bits, destination, source: source.number, constant: source.constant };
}

function spoiled(name, operands) {
  if (/^(nop|endbr|vzero|cmp[bwlq]?$|test)/.test(name)) return /^(cmp|test)/.test(name) ? FLAGS : 0;
  if (/^i?(mul|div)[bwlq]?$/.test(name) && operands.length === 1) return bitOf('%rax') | bitOf('%rdx') | FLAGS;
  if (operands.length === 0 || /^(rep|lock|xchg|xadd|mulx|push|pop|movs[bwlq]?$|stos)/.test(name)) return EVERYTHING;
  const keepsFlags = /^(mov|lea|cmov|set|v|k)/.test(name) && !/test|comis/.test(name);
  return bitOf(operands.at(-1)) | (keepsFlags ? 0 : FLAGS);
}

/**
 * One record for the tracer. Only wide operands have their addresses recorded: those of words lie on the heap, and differ
 * from call to call. A trace does not start at an instruction that `notAt` matches.
 */
function describeForTracer({ offset, text, target }, notAt) {
  const [mnemonic, list = ''] = text
    .replace(/^((notrack|bnd|repz|data16|cs|\{vex\}) +)+(?=j|call|ret|nop|v)/, '')
    .split(/ +/);
  const operands = list.match(/([^,(]|\(.*?\))+/g) ?? [];
  const [, base, index, scale] = list.match(/\((%\w+)?(?:,(%\w+),(\d))?\)/) ?? [];
  const address = { base: numberOf(base), index: numberOf(index), scale };
  const isWide = /%[yz]mm/.test(list) && list.includes('(') && !/broadcast|\{1to/.test(text);
  const i = /^(j|call|ret)/.test(mnemonic)
    ? jump(mnemonic, list, target)
    : (arithmetic(mnemonic, operands, address) ?? {
        ...(isWide ? { name: 'wide', ...address } : { name: 'other' }),
        spoils: spoiled(mnemonic, operands),
      });
  const isVector = /^[vk]/.test(mnemonic) && !REGISTERS.has(operands.at(-1)) && !notAt?.test(text);
  const registers = [i.destination, i.source, i.base, i.index].map((number) => number ?? -1);
  const record = Buffer.alloc(56);
  record.write(i.name, 0, 7, 'latin1');
  record.writeBigUInt64LE(i.constant ?? 0n, 8);
  for (const [at, word] of [offset, i.bits ?? 64, ...registers, i.scale ?? 1, i.spoils ?? 0, isVector].entries())
    record.writeInt32LE(Number(word), 16 + 4 * at);
  return record;
}

module.exports = { describeForTracer, disassemble };
