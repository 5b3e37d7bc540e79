// The package's counts as OpenTelemetry metrics. They are read at each collection.
const { report } = require('forge-rsa-simd');
const { METRICS } = require('./metrics.js');

/** Adds them to a meter, such as `metrics.getMeter('rsa')` of @opentelemetry/api gives. */
function observeRsaMetrics(meter) {
  for (const { name, help, isGauge, read } of METRICS) {
    const instrument = meter[isGauge ? 'createObservableGauge' : 'createObservableCounter'](`rsa.${name}`, {
      description: help,
    });
    instrument.addCallback((result) => {
      for (const [value, labels] of read(report())) result.observe(value, labels);
    });
  }
}

module.exports = { observeRsaMetrics };
