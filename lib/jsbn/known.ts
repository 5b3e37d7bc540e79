// Tells whether a function is jsbn's modPow, from its source text. Copies differ in layout, comments, braces and the
// names of their variables, so those are left out. Any other change makes it a function that the hook does not know.
import { charCodeAt, exec, imul, SafeMap, setOf, sourceOf } from '../core/system/intrinsics.js';

const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|([A-Za-z_$][\w$]*)|(===?|[^\s{};])/g;
const FIXED_WORDS = setOf(
  'function var if else while return new this true false Array nbv nbi nbits Classic Barrett Montgomery'.split(' '),
);

/** Marks of the sliding-window modPow as Tom Wu published it, and as jsrsasign 11.1 has it, with negative exponents. */
const KNOWN = setOf(['287224741:1707709212', '158535381:3209653631']);

/** Two hashes of the tokens from the parameters on, with each variable numbered in order of its first use. */
export function markOf(method: unknown): string {
  const source = sourceOf(method);
  const variables = new SafeMap<string, string>();
  let first = 0;
  let second = 0;
  let previous = '';
  TOKEN.lastIndex = 0;
  for (let match = exec(TOKEN, source); match !== null; match = exec(TOKEN, source)) {
    let token = match[1] ?? match[2];
    if (token === undefined || (previous === '' && token !== '(')) continue;
    if (token === '===') token = '==';
    if (match[1] !== undefined && previous !== '.' && !FIXED_WORDS.has(token)) {
      if (!variables.has(token)) variables.set(token, `#${variables.size}`);
      token = variables.get(token) as string;
    }
    previous = token;
    for (let i = 0; i <= token.length; i++) {
      const code = i < token.length ? charCodeAt(token, i) : 0;
      first = imul(first ^ code, 0x01000193) + 1;
      second = imul(second + code, 0x2c1b3c6d) ^ (second >>> 15);
    }
  }
  return `${first >>> 0}:${second >>> 0}`;
}

export const isKnownModPow = (method: unknown): boolean => KNOWN.has(markOf(method));
