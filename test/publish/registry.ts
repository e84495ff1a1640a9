import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { repository, rig, type Files, type Rig } from '../rig.ts';

const program = `
const { runServer } = require('verdaccio');
process.stdin.resume().on('end', () => process.exit());
runServer(process.argv[1]).then((server) => server.listen(0, '127.0.0.1', () => console.log(server.address().port)));
`;

/** A real Verdaccio on the loopback interface, with no uplinks and one user. Anyone may read, and that user may publish. */
export async function startVerdaccio() {
  const folder = mkdtempSync(join(tmpdir(), 'tsbt-verdaccio-'));
  const config = {
    storage: join(folder, 'storage'),
    auth: { htpasswd: { file: join(folder, 'htpasswd'), algorithm: 'sha1' } },
    uplinks: {},
    packages: { '**': { access: '$all', publish: '$authenticated' } },
    web: { enable: false },
    log: { type: 'stderr', level: 'fatal' },
  };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config));
  const child = spawn(process.execPath, ['-e', program, join(folder, 'config.yaml')], {
    cwd: join(repository, 'test/tools'),
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const ended = once(child, 'exit');
  const [port] = await Promise.race([
    once(child.stdout, 'data'),
    ended.then(() => Promise.reject(new Error('Verdaccio ended.'))),
  ]);
  const url = `http://127.0.0.1:${Number(String(port))}/`;
  const user = { name: 'releaser', password: 'correct horse' };
  const login = await fetch(`${url}-/user/org.couchdb.user:${user.name}`, {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(user),
  });
  const token: string = (await login.json()).token;
  return {
    url,
    user,
    token,
    /** What it has of a package, if anything. */
    async record(name: string) {
      const response = await fetch(url + name.replace('/', '%2f'));
      return response.ok ? response.json() : undefined;
    },
    async stop() {
      child.stdin.end();
      await ended;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Verdaccio = Awaited<ReturnType<typeof startVerdaccio>>;

/** A server on the loopback interface that notes its requests, until the current test ends. */
export async function startServer(listener: RequestListener) {
  const requests: IncomingMessage[] = [];
  const server = createServer((incoming, response) => {
    requests.push(incoming);
    listener(incoming, response);
  });
  const stop = () => void server.close().closeAllConnections();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(stop);
  const address = server.address();
  const port = typeof address === 'object' ? address?.port : undefined;
  return {
    url: `http://127.0.0.1:${port}/`,
    requests,
    puts: () => requests.filter(({ method }) => method === 'PUT'),
    stop,
    restart: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  };
}

/** A server in front of Verdaccio. It passes each request on, unless `intercept` says that it has dealt with it. */
export function startGate(
  { url }: Verdaccio,
  intercept: (incoming: IncomingMessage, response: ServerResponse) => unknown = () => false,
) {
  return startServer((incoming, response) => {
    if (intercept(incoming, response)) return;
    const { method, headers } = incoming;
    const { pathname, search } = new URL(incoming.url ?? '/', url);
    const onward = request(new URL(pathname + search, url), { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
}

/** The line of an `.npmrc` that gives a registry a token. */
export const tokenLine = (registry: string, token: string) => `${registry.replace('http:', '')}:_authToken=${token}\n`;

/** Cuts a rig off from the registries, credentials and proxies of whoever runs the tests. */
export function isolate(build: Rig, registry: string) {
  for (const name of Object.keys(build.env)) {
    if (/^(npm_|yarn_|corepack_|actions_|node_auth_token$|gitlab_ci$)|_proxy$/i.test(name)) delete build.env[name];
  }
  Object.assign(build.env, {
    HOME: build.outside,
    npm_config_registry: registry,
    npm_config_userconfig: join(build.outside, '.npmrc'),
    npm_config_globalconfig: join(build.outside, 'global-npmrc'),
    npm_config_cache: join(build.outside, 'npm-cache'),
    npm_config_update_notifier: 'false',
    npm_config_audit: 'false',
  });
  build.write({ '../.npmrc': `registry=${registry}\n` });
  return build;
}

/** A build that knows of no registry but this one. */
export const publisher = (registry: string, files: Files) => isolate(rig(files), registry);

/** Packages of plain JavaScript, by folder, as a workspace. Each folder's name is its package's, under a scope. */
export function workspace(scope: string, members: Record<string, object>): Files {
  return Object.fromEntries([
    ['package.json', { name: 'root', private: true, workspaces: Object.keys(members) }],
    ...Object.entries(members).flatMap(([folder, fields]) => [
      [`${folder}/package.json`, { name: `${scope}/${folder}`, version: '1.0.0', main: 'main.js', ...fields }],
      [`${folder}/main.js`, `exports.name = '${folder}';\n`],
    ]),
  ]);
}
