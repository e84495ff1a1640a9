import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { command, commands, parsers, project, task, taskKey } from 'tsbt';
import { addCommandAlias, envVars, service, type Service } from 'tsbt/plugins';

const key = <T = void>(name: string) => taskKey<T>(name, '');
export const [byLog, byPort, byUrl] = ['byLog', 'byPort', 'byUrl'].map(key<Service>);
export const [silent, broken, missing, taken, misspelt] = ['silent', 'broken', 'missing', 'taken', 'misspelt'].map(key<Service>);
export const [ask, afterwards, askAll, killer, bystander, ordered, cached] = 'ask afterwards askAll killer bystander ordered cached'.split(' ').map(key);
export const address = key<string>('address');

const freePort = () =>
  task({}, async () => {
    const server = createServer();
    await new Promise((done) => server.listen(0, '127.0.0.1', done));
    const { port } = server.address();
    await new Promise((done) => server.close(done));
    return port;
  });
const get = async (url) => (await fetch(url.replace('localhost', '127.0.0.1'))).text();
const forEver = ['-e', 'setInterval(() => {}, 1000)'];

export default project().settings(
  envVars.in(byLog).set({ WORD: 'hello' }),
  service(byLog, {}, () => ({ module: 'server', args: ['log'], ready: { log: /listening on (?<port>\d+)/ } })),
  service(byPort, { port: freePort() }, ({ port }) => ({ module: 'server', args: ['port'], env: { PORT: `${port}` }, ready: { port } })),
  service(byUrl, { port: freePort(), byLog }, async ({ port, byLog }) => ({
    module: 'server',
    args: ['url'],
    env: { PORT: `${port}`, WORD: `(${await get(byLog.url)})` },
    ready: { url: `http://127.0.0.1:${port}/health` },
  })),
  service(silent, {}, () => ({ command: 'node', args: forEver, ready: { log: 'up' }, timeout: 0.3 })),
  service(broken, {}, () => ({ command: 'node', args: ['-e', 'console.log("no config"); process.exit(2)'], ready: { log: 'up' } })),
  service(missing, {}, () => ({ command: 'no-such-program' })),
  service(taken, { byLog }, ({ byLog }) => ({ command: 'node', args: forEver, ready: { port: byLog.port } })),
  service(misspelt, {}, () => ({ command: 'node', ready: { line: 'up' } })),

  addCommandAlias('up', 'byLog'),
  commands.append(command('probe', '', parsers.nothing, async (state) => state.print(await get((await state.run(byLog)).url)))),

  address.from({ byLog }, ({ byLog }) => byLog.url),
  ask.from({ address }, async ({ address }, { log }) => log.info(await get(address))),
  afterwards.from({ ask }, (_, { log }) => log.info(`stopped by then: ${existsSync('log.stopped')}`)),
  askAll.from({ byPort, byUrl }, async ({ byPort, byUrl }, { log }) => {
    log.info(`${await get(byPort.url)}; ${await get(byUrl.url)}; needed one stopped: ${existsSync('log.stopped')}`);
  }),
  ordered.set(task({}, (_, { log }) => log.info(`stopped too soon: ${existsSync('log.stopped')}`)).dependsOn(byLog)),
  killer.from({ byLog }, async ({ byLog }, { exec }) => {
    await get(`${byLog.url}/die`).catch(() => {});
    await exec('node', forEver);
  }),
  bystander.from({ killer: killer.result }, ({ killer }, { log }) => log.info(`killer succeeded: ${killer.ok}`)),
  cached.set(task({}, () => {}, { cache: {} }).dependsOn(byLog)),
);
