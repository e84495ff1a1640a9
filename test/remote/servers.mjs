// The real servers that the tests and the benchmark start, on loopback.
import { spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

/** A port on which nothing listens. */
export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const listens = (port) =>
  new Promise((resolve) => {
    const socket = createConnection(port, '127.0.0.1', () => resolve(socket.destroy()));
    socket.once('error', () => resolve(false));
  });

/** Starts a server with a folder of its own. `describe` gives its command, arguments and environment. */
async function start(describe) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'tsbt-server-'))];
  const [command, args, env] = describe(port, folder);
  const child = spawn(command, args, { cwd: folder, env: { PATH: process.env.PATH, ...env } });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = new Promise((resolve) => child.once('close', resolve));
  while (!(await listens(port))) {
    if (child.exitCode !== null) throw new Error(`${command} did not start:\n${output}`);
    await pause(25);
  }
  const stop = async () => {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  return { port, folder, stop };
}

/** Starts turborepo-remote-cache. It keeps each team's artifacts in a folder of that name in `folder`. */
export async function startCacheServer(env = {}) {
  const program = fileURLToPath(new URL('../tools/node_modules/turborepo-remote-cache/dist/cli.js', import.meta.url));
  const token = 'the-token-of-the-cache';
  const server = await start((port, folder) => [
    process.execPath,
    [program],
    {
      HOST: '127.0.0.1',
      PORT: port,
      TURBO_TOKEN: token,
      STORAGE_PATH: folder,
      STORAGE_PATH_USE_TMP_FOLDER: 'false',
      LOG_LEVEL: 'fatal',
      ...env,
    },
  ]);
  return { ...server, token, url: `http://127.0.0.1:${server.port}` };
}

/** Starts Redis. */
export async function startRedis(...args) {
  const server = await start((port) => [
    'redis-server',
    ['--bind', '127.0.0.1', '--port', port, '--save', '', ...args],
  ]);
  return { ...server, url: `redis://127.0.0.1:${server.port}` };
}
