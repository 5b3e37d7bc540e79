// Every entry point gives `import` the very objects that it gives `require`, so there is one state.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const subpaths = Object.keys(require('forge-rsa-simd/package.json').exports).filter((key) => !key.endsWith('.json'));

for (const subpath of subpaths) {
  const specifier = `forge-rsa-simd${subpath.slice(1)}`;
  const imported = await import(specifier);
  const required = Object.entries(require(specifier));
  assert.equal(required.length === 0, ['./auto', './register'].includes(subpath), `the exports of ${specifier}`);
  for (const [name, value] of required) assert.equal(imported[name], value, `${name} of ${specifier}`);
}
console.log(`import and require agree on ${subpaths.join(' ')}`);
