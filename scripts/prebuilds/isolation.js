// Code built with AVX flags may run only after the CPU has been asked, so it must be reached through a back end's table
// alone. Of an inline function in two objects the linker keeps one copy, which could be the AVX one.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { filesBelow } = require('./binaries.js');

/** `type` is nm's letter: T or W for global code, U for a reference. */
function readSymbols(object, nm = 'nm') {
  const lines = execFileSync(nm, ['-P', object], { encoding: 'utf8', maxBuffer: 2 ** 26 }).split('\n');
  return lines.filter(Boolean).map((line) => {
    const [name, type] = line.split(' ');
    return { name, type };
  });
}

const disassemble = (object) =>
  execFileSync('objdump', ['-d', '--insn-width=15', object], { encoding: 'latin1', maxBuffer: 2 ** 30 });

/** In 64-bit code, only EVEX starts with the byte 62. An assembler picks that form of IFMA unless it is told not to. */
function evexInstructions(object) {
  return Array.from(disassemble(object).matchAll(/^ *[0-9a-f]+:\t(?:6[457] )?62 [^\t]*\t(.*)/gm), ([, text]) => text);
}

/**
 * The object's vector and mask instructions that its -m flags do not allow, as the assembler judges them. A compiler
 * can be wrong about that, and it does not look into inline assembly.
 */
function strayInstructions(object, command) {
  const sets = Array.from(command.matchAll(/ -m(avx\w*|fma)\b/g), ([, set]) => set);
  const texts = [...new Set(Array.from(disassemble(object).matchAll(/\t([vk]\w+ [^#\n]*)/g), ([, text]) => text))];
  const { stderr, status, error } = spawnSync('as', [`-march=generic64+${sets.join('+')}`, '-o', os.devNull], {
    input: `${texts.join('\n')}\n`,
    encoding: 'latin1',
  });
  const strays = Array.from(stderr?.matchAll(/:(\d+): Error/g) ?? [], ([, line]) => texts[line - 1]);
  if (status !== 0 && strays.length === 0) throw error ?? new Error(`the assembler failed: ${stderr}`);
  return strays;
}

/** The objects of a node-gyp build. make records the command of each under .deps. */
function readObjects(build, system) {
  const deps = path.join(build, 'Release', '.deps');
  const records = filesBelow(deps).filter((file) => file.endsWith('.o.d'));
  const objects = records.map((record) => {
    const name = path.relative(deps, record).slice(0, -'.d'.length);
    const command = fs.readFileSync(record, 'utf8');
    const avx = / -m(avx|fma)/.test(command);
    return {
      name,
      avx,
      // The assembler of macOS has no such check.
      strays: avx && process.platform === 'linux' ? strayInstructions(path.join(build, name), command) : [],
      // Its CPUs have no AVX-512.
      evex: / -mavx2/.test(command) ? evexInstructions(path.join(build, name)) : [],
      symbols: readSymbols(path.join(build, name), system === 'mingw' ? 'x86_64-w64-mingw32-nm' : 'nm'),
    };
  });
  if (objects.length === 0) throw new Error(`found no object in ${build}`);
  return objects;
}

// Clang adds this to any object with a noexcept function. It only calls std::terminate.
const HARMLESS = /__clang_call_terminate$/;

/** A line for each way in which the code of an AVX object can be reached from outside it. */
function leaksOfAvxCode(objects) {
  const leaksOf = (object, { name, type }) => {
    if (name.includes('_GLOBAL__sub_I')) return [`${object.name} runs an initialiser at load`];
    if (!'TW'.includes(type) || HARMLESS.test(name)) return [];
    const sharers = objects.filter((other) => other !== object && other.symbols.some((each) => each.name === name));
    return sharers.map((other) => `${object.name} shares ${name} with ${other.name}`);
  };
  const misplaced = objects.flatMap(({ name, evex = [], strays = [] }) => [
    ...evex.slice(0, 1).map((text) => `${name} holds AVX-512: ${text}`),
    ...strays.slice(0, 1).map((text) => `${name} holds an instruction beyond its flags: ${text}`),
  ]);
  return misplaced.concat(
    objects.filter(({ avx }) => avx).flatMap((object) => object.symbols.flatMap((each) => leaksOf(object, each))),
  );
}

module.exports = { evexInstructions, leaksOfAvxCode, readObjects };
