// Starts HAProxy on loopback with the example's configuration, in a scratch folder.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const https = require('node:https');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { makeCertificate } = require('../../support/certificates.js');
const { root } = require('../../support/run.js');
const { moduleEnv, modulePath, whyNoModule } = require('./module.js');

const HAPROXY = process.env.HAPROXY ?? 'haproxy';
const EXAMPLE = fs.readFileSync(path.join(root, 'examples', 'haproxy', 'haproxy.cfg'), 'utf8');
const GREETING = 'Hello from HAProxy\n';

const buildOptions = () =>
  spawnSync(HAPROXY, ['-vv'], { encoding: 'utf8', env: moduleEnv({ LD_PRELOAD: undefined }) }).stdout ?? '';

/** Why HAProxy cannot be run with the module here, or undefined. */
function whyNoHaproxy() {
  if (!buildOptions().includes('OpenSSL providers loaded')) return 'HAProxy 2.6 or later on OpenSSL 3 is not installed';
  return whyNoModule();
}

/** Resolves to the first truthy result of `probe`. */
async function until(what, probe) {
  for (const deadline = Date.now() + 60000; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`timed out waiting until ${what}`);
}

/** The fields of /proc/PID/stat from the state on; undefined for a process that has ended. */
function processFields(pid) {
  try {
    const fields = fs.readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');
    return fields[0] === 'Z' ? undefined : fields;
  } catch {
    return undefined;
  }
}

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

class Haproxy {
  output = '';
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'haproxy-'));
  #children = [];

  /** `global` and `bind` are added to the example's own, and `edit` may then change its text. */
  constructor({ site = makeCertificate(), global = [], bind = '', edit = (text) => text, env = {} } = {}) {
    Object.assign(this, { site, env });
    const lines = [`stats socket ${this.file('admin.sock')} level admin expose-fd listeners`, ...global];
    const text = EXAMPLE.replace(/^defaults$/m, `${lines.map((line) => `    ${line}\n`).join('')}\n$&`);
    this.write('haproxy.cfg', edit(text.replace(/^ +bind .*/m, `$& ${bind}`)));
    this.write('site.pem', site.cert + site.key);
  }

  static version() {
    const [, haproxy, openssl] = buildOptions().match(/version (\S+).*Running on OpenSSL version : (\S+ \S+)/s);
    return `HAProxy ${haproxy}, ${openssl}`;
  }

  file(name) {
    return path.join(this.folder, name);
  }

  write(name, content) {
    fs.writeFileSync(this.file(name), content);
  }

  /** Runs the program. Its promise gives the exit code, once no process of its making holds its output open. */
  async run(args = []) {
    this.port ??= await freePort();
    const site = { SITE_ADDRESS: `127.0.0.1:${this.port}`, SITE_PEM: this.file('site.pem') };
    const env = moduleEnv({ ...site, FORGE_RSA_SIMD_MODULE: modulePath(), ...this.env });
    const child = spawn(HAPROXY, ['-f', this.file('haproxy.cfg'), ...args], { cwd: this.folder, env });
    this.#children.push(child);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => {
        this.output += data;
      });
    }
    const [code] = await once(child, 'close');
    return code;
  }

  /** Resolves when a new worker answers. */
  async start(args = []) {
    let code;
    this.exited = this.run(['-p', this.file('haproxy.pid'), ...args]).then((value) => {
      code = value;
      return value;
    });
    await this.nextWorker(() => {
      if (code) throw new Error(`HAProxy exited with ${code}:\n${this.output}`);
    });
    return this;
  }

  async nextWorker(check = () => {}) {
    this.pid = await until('a new worker answers', async () => {
      check();
      const pid = Number((await this.command('show info').catch(() => '')).match(/^Pid: (\d+)/m)?.[1]);
      return pid !== this.pid && pid;
    });
  }

  /** Has the master start a new worker. It ignores the signal while it is itself still starting. */
  async reload() {
    await until('the master sleeps', () => processFields(this.mainPid)[0] === 'S');
    process.kill(this.mainPid, 'SIGUSR2');
    await this.nextWorker();
  }

  /** The daemon's or the master's, as the pid file has it. */
  get mainPid() {
    return Number(fs.readFileSync(this.file('haproxy.pid'), 'latin1'));
  }

  async command(line) {
    const socket = net.connect(this.file('admin.sock')).setEncoding('utf8');
    socket.write(`${line}\n`);
    return (await socket.toArray()).join('');
  }

  async info(name) {
    return Number((await this.command('show info')).match(new RegExp(`^${name}: (\\d+)`, 'm'))[1]);
  }

  /** Resolves when every TLS connection has been freed. */
  drained() {
    return until('HAProxy is idle', async () => (await this.info('CurrSslConns')) === 0);
  }

  /** Those of the last admin connection may linger for a moment, so it is the least of a few counts. */
  async descriptors() {
    const counts = [];
    for (; counts.length < 10; await sleep(20)) counts.push(fs.readdirSync(`/proc/${this.pid}/fd`).length);
    return Math.min(...counts);
  }

  stats() {
    return JSON.parse(fs.readFileSync(this.file('forge-rsa-simd.json'), 'utf8'));
  }

  /** A request on a new, verified connection. Resolves to the body. */
  async get(options = {}) {
    const target = { host: '127.0.0.1', port: this.port, servername: 'localhost', ca: this.site.cert, agent: false };
    const [response] = await once(https.get({ ...target, ...options }), 'response');
    return (await response.setEncoding('utf8').toArray()).join('');
  }

  /** Stops the worker while `connect` queues its clients, so that they arrive together however slow the machine. */
  async whileStopped(connect) {
    process.kill(this.pid, 'SIGSTOP');
    try {
      return await connect();
    } finally {
      process.kill(this.pid, 'SIGCONT');
    }
  }

  /** `count` requests whose ClientHellos arrive together. Resolves to their bodies. */
  async burst(count, options = {}) {
    const bodies = await this.whileStopped(async () => {
      const sockets = Array.from({ length: count }, () => net.connect(this.port, '127.0.0.1'));
      await Promise.all(sockets.map((socket) => once(socket, 'connect')));
      const requests = sockets.map((socket, index) =>
        this.get({ socket, ...(typeof options === 'function' ? options(index) : options) }),
      );
      await until('the hellos are sent', () => sockets.every((socket) => socket.destroyed || socket.bytesWritten > 0));
      return requests;
    });
    return Promise.all(bodies);
  }

  async stop() {
    const pids = [fs.existsSync(this.file('haproxy.pid')) && this.mainPid, this.pid].filter(Boolean);
    for (const pid of pids) if (processFields(pid)) process.kill(pid, 'SIGKILL');
    for (const child of this.#children) child.kill('SIGKILL');
    await until('HAProxy has ended', () => !pids.some(processFields));
    fs.rmSync(this.folder, { recursive: true });
  }
}

/** The example without the module and without async jobs. */
const withoutModule = (text) => text.replace(/^ +(ssl-provider|ssl-mode-async).*\n/gm, '');

module.exports = { freePort, GREETING, Haproxy, processFields, until, whyNoHaproxy, withoutModule };
