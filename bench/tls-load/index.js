// A load generator for TLS servers on 127.0.0.1, far cheaper per handshake than any server. It needs a C++ compiler
// and OpenSSL's headers (Debian: g++ and libssl-dev).
const { execFile, execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');

const SOURCES = ['client.h', 'main.cc'].map((name) => path.join(__dirname, name));

/** Compiles the generator, once for each version of its source, and returns its path. */
function buildLoad() {
  const digest = createHash('sha256').update(Buffer.concat(SOURCES.map((file) => fs.readFileSync(file))));
  const binary = path.join(__dirname, '..', '..', '.cache', `tls-load-${digest.digest('hex').slice(0, 12)}`);
  if (!fs.existsSync(binary)) {
    fs.mkdirSync(path.dirname(binary), { recursive: true });
    const scratch = `${binary}.${process.pid}`;
    execFileSync(process.env.CXX ?? 'c++', ['-std=c++17', '-O2', '-Wall', SOURCES[1], '-lcrypto', '-o', scratch]);
    fs.renameSync(scratch, binary);
  }
  return binary;
}

/**
 * Keeps `connections` clients going for `seconds` (60 at most). Each makes a full TLS 1.3 handshake (X25519, RSA-PSS,
 * AES-256-GCM, no resumption), sends `GET /`, expects status 200 and waits for the server to close.
 *
 * Resolves to `{ handshakes, seconds, p50Ms, p99Ms }`; a latency runs from `connect` to the response's first record.
 * Rejects if any connection fails.
 */
async function runLoad({ port, connections = 64, seconds = 1 }) {
  const { stdout } = await promisify(execFile)(buildLoad(), [port, connections, seconds].map(String));
  return JSON.parse(stdout);
}

module.exports = { buildLoad, runLoad };
