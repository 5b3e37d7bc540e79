// Runs one replica. docs/deployment.md lists its settings, and shows how to rotate keys and add replicas.
const { configure, info } = require('forge-rsa-simd');
const { buildApp } = require('./app.js');

const RELOAD_MS = 30000;

function required(name) {
  if (!process.env[name]) throw new Error(`set ${name} in the environment`);
  return process.env[name];
}

async function main() {
  const { HOST = '127.0.0.1', PORT = '3000', MAX_QUEUE = '2048' } = process.env;
  configure({ maxQueue: Number(MAX_QUEUE) });
  const app = await buildApp({
    keyFolder: required('KEY_FOLDER'),
    issuer: required('ISSUER'),
    audience: required('AUDIENCE'),
    clients: { [required('CLIENT_ID')]: required('CLIENT_SECRET') },
    logger: true,
  });

  const reload = () => app.reloadKeys().catch((error) => app.log.error(`keeping the old keys: ${error.message}`));
  setInterval(reload, RELOAD_MS).unref();
  process.on('SIGHUP', reload);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => app.close());

  await app.listen({ host: HOST, port: Number(PORT) });
  app.log.info(info(), 'signing');
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
