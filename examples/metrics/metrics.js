// What is worth watching in `report()`. Each `read` gives a list of values, each with its labels.
const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);

const METRICS = [
  {
    name: 'backend',
    help: 'The back end in use, as a label',
    isGauge: true,
    labelNames: ['backend'],
    read: ({ backend }) => [[1, { backend }]],
  },
  {
    name: 'hook_calls',
    help: 'Operations that a hook took, or left to the code that it replaces',
    labelNames: ['hook', 'outcome'],
    read: ({ hooks }) =>
      Object.entries(hooks).flatMap(([hook, { took, left }]) => [
        [took, { hook, outcome: 'took' }],
        [sum(left), { hook, outcome: 'left' }],
      ]),
  },
  {
    name: 'operations',
    help: 'Operations computed, in a batch or alone',
    labelNames: ['route'],
    read: ({ stats }) => [
      [stats.operations - stats.scalarOperations, { route: 'batched' }],
      [stats.scalarOperations, { route: 'alone' }],
    ],
  },
  {
    name: 'key_cache_lookups',
    help: 'Look-ups in the cache of parsed keys',
    labelNames: ['result'],
    read: ({ keyCache }) => [
      [keyCache.hits, { result: 'hit' }],
      [keyCache.misses, { result: 'miss' }],
    ],
  },
  { name: 'queued', help: 'Calls accepted and not yet finished', isGauge: true, read: ({ stats }) => [[stats.queued]] },
  { name: 'faults', help: 'Results that failed their check; alert on any', read: ({ stats }) => [[stats.faults]] },
];

module.exports = { METRICS };
