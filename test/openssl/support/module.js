// The module under test. TEST_PROVIDER_MODULE names another build than the prebuilt one, and TEST_PROVIDER_PRELOAD a
// library that its hosts must load first, such as a sanitizer's.
const { spawnSync } = require('node:child_process');
const { info } = require('forge-rsa-simd');
const { providerPath } = require('forge-rsa-simd/tls');

const modulePath = () => process.env.TEST_PROVIDER_MODULE ?? providerPath();

/** The environment for a host, free of the caller's own settings for the module. */
function moduleEnv(settings = {}) {
  const cleared = { FORGE_RSA_SIMD_BACKEND: undefined, FORGE_RSA_SIMD_STATS: undefined };
  const preload = process.env.TEST_PROVIDER_PRELOAD ?? process.env.LD_PRELOAD;
  return { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, LD_PRELOAD: preload, ...cleared, ...settings };
}

/** The back ends with lanes that this CPU has, best first. */
const simdBackends = () => info().available.filter((name) => name !== 'scalar' && name !== 'js');

/** One that is asked for by name batches whatever the timings say, as tests on a busy machine need. */
const batchingBackend = () => simdBackends()[0];

/** Why the module's tests cannot run here, or undefined. */
function whyNoModule() {
  try {
    modulePath();
  } catch (error) {
    if (!error.message.includes('it needs')) throw error;
    return error.message;
  }
  const { stdout } = spawnSync('openssl', ['version'], { encoding: 'utf8' });
  if (!stdout?.startsWith('OpenSSL 3.')) return 'OpenSSL 3 is not installed';
  return batchingBackend() ? undefined : 'this CPU has no SIMD back end';
}

module.exports = { batchingBackend, moduleEnv, modulePath, simdBackends, whyNoModule };
