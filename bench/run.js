// npm run bench [-- NAME [ARGUMENT...]] runs bench/NAME.js. With no name it runs the headline benchmarks.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const HEADLINES = ['sign', 'forge', 'load', 'first-use', 'jwt'];
const [name, ...args] = process.argv.slice(2);

for (const each of name === undefined ? HEADLINES : [name]) {
  const file = path.join(__dirname, `${each}.js`);
  if (!fs.existsSync(file)) {
    console.error(`there is no benchmark named ${each}; docs/performance.md lists them`);
    process.exit(2);
  }
  if (spawnSync(process.execPath, [file, ...args], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
  console.log();
}
