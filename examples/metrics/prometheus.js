// The package's counts as Prometheus metrics, with prom-client. They are read at each scrape.
const { report } = require('forge-rsa-simd');
const { Counter, Gauge } = require('prom-client');
const { METRICS } = require('./metrics.js');

/** Adds them to one of prom-client's registries. */
function registerRsaMetrics(registry) {
  for (const { name, help, isGauge, labelNames = [], read } of METRICS) {
    new (isGauge ? Gauge : Counter)({
      name: `rsa_${name}${isGauge ? '' : '_total'}`,
      help,
      labelNames,
      registers: [registry],
      collect() {
        // A counter of prom-client cannot be set, so it starts again from zero.
        this.reset();
        for (const [value, labels = {}] of read(report())) this.inc(labels, value);
      },
    });
  }
}

module.exports = { registerRsaMetrics };
