import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { create } from 'tar';
import { onTestFinished } from 'vitest';
import { makeTree, type Tree } from './tree.ts';

type Package = Tree & { 'package.json': { name: string; version: string; [field: string]: unknown } };

/** Serves some packages on loopback for one test. `env` points package managers at it, with caches of their own. */
export async function serve(...packages: Package[]) {
  const requests: string[] = [];
  const bodies = new Map<string, string | Buffer>();
  const tokens = new Set<string | undefined>();
  const server = createServer(({ url: raw = '', headers }, response) => {
    const url = decodeURIComponent(raw);
    requests.push(url);
    tokens.add(headers.authorization);
    response.setHeader('content-type', url.endsWith('.tgz') ? 'application/octet-stream' : 'application/json');
    response.writeHead(bodies.has(url) ? 200 : 404).end(bodies.get(url) ?? '{}');
  });
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close().closeAllConnections());
  const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const versions: Record<string, Record<string, object>> = {};
  for (const files of packages) {
    const { name, version } = files['package.json'];
    const bytes = await create({ cwd: makeTree(files), gzip: true, prefix: 'package' }, Object.keys(files)).concat();
    const path = `/${name}/-/${name.split('/').at(-1)}-${version}.tgz`;
    const dist = { tarball: base + path, integrity: `sha512-${createHash('sha512').update(bytes).digest('base64')}` };
    versions[name] = { ...versions[name], [version]: { ...files['package.json'], dist } };
    bodies.set(path, bytes);
  }
  /** Lists a package's versions, but for one that is as yet unpublished. */
  const withhold = (name: string, version: string | undefined) => {
    const listed = Object.entries(versions[name] ?? {}).filter(([each]) => each !== version);
    const time = Object.fromEntries(listed.map(([each]) => [each, '2020-01-01T00:00:00.000Z']));
    const document = { name, time, versions: Object.fromEntries(listed), 'dist-tags': { latest: listed.at(-1)?.[0] } };
    bodies.set(`/${name}`, JSON.stringify(document));
  };
  for (const name of Object.keys(versions)) withhold(name, undefined);
  const caches = makeTree({});
  const env = {
    npm_config_registry: base,
    npm_config_cache: `${caches}/npm`,
    npm_config_store_dir: `${caches}/store`,
    npm_config_cache_dir: `${caches}/pnpm`,
    npm_config_update_notifier: 'false',
    YARN_REGISTRY: base,
    YARN_CACHE_FOLDER: `${caches}/yarn`,
    YARN_GLOBAL_FOLDER: `${caches}/global`,
  };
  const forgetCaches = () => rmSync(caches, { recursive: true, force: true });
  return { env, requests, tokens, url: base, withhold, forgetCaches };
}
