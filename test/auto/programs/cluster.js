// Two workers that each sign once and then wait, as servers do. Each prints its engine's threads, as the primary does.
const cluster = require('node:cluster');

console.log(cluster.isWorker ? 'worker' : 'primary', String(require('forge-rsa-simd').info().threads));
if (cluster.isPrimary) {
  cluster.fork();
  cluster.fork();
} else {
  require('node:crypto').sign('sha256', Buffer.of(1), process.env.KEY);
}
