const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { SIGN, underFlag } = require('../auto/support.js');
const { skip } = require('../support/run.js');

/** Signs, collects, signs again, and gives what the second collection finds. */
function collected(setUp) {
  const { stdout, stderr } = underFlag(`${setUp}
    ${SIGN}; ${SIGN};
    collect().then(() => ${SIGN}).then(collect).then(console.log);`);
  assert.equal(stderr, '');
  return stdout;
}

describe('examples/metrics', () => {
  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
  });

  it('gives totals to prom-client', () => {
    const lines = collected(`const registry = new (require('prom-client').Registry)();
      require('./examples/metrics/prometheus.js').registerRsaMetrics(registry);
      const collect = () => registry.metrics();`).split('\n');
    const expected = [
      `rsa_backend{backend="${info().backend}"} 1`,
      'rsa_hook_calls_total{hook="crypto",outcome="took"} 3',
      'rsa_operations_total{route="alone"} 3',
      'rsa_operations_total{route="batched"} 0',
      'rsa_key_cache_lookups_total{result="hit"} 1',
      'rsa_queued 0',
      'rsa_faults_total 0',
    ];
    assert.deepEqual(
      expected.filter((line) => !lines.includes(line)),
      [],
    );
  });

  it('gives totals to the OpenTelemetry SDK', () => {
    const points = JSON.parse(
      collected(`const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
        const reader = new (class extends MetricReader {})();
        require('./examples/metrics/opentelemetry.js').observeRsaMetrics(new MeterProvider({ readers: [reader] }).getMeter('rsa'));
        const collect = async () => JSON.stringify((await reader.collect()).resourceMetrics.scopeMetrics[0].metrics.flatMap(
          ({ descriptor, dataPoints }) => dataPoints.map(({ attributes, value }) => [descriptor.name, ...Object.values(attributes), value].join(' '))));`),
    );
    const expected = [
      `rsa.backend ${info().backend} 1`,
      'rsa.hook_calls crypto took 3',
      'rsa.operations alone 3',
      'rsa.faults 0',
    ];
    assert.deepEqual(
      expected.filter((point) => !points.includes(point)),
      [],
    );
  });
});
