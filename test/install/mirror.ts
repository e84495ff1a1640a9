import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { repository } from '../rig.ts';

/**
 * A registry on loopback that has exactly what tsbt's lockfile names. The tarballs are the published ones, which
 * `npm ci` has left in npm's cache under their hashes.
 */
export async function startMirror() {
  const cache = execSync('npm config get cache', { encoding: 'utf8' }).trim();
  const documents = new Map<string, Record<string, object>>();
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url ?? '').slice(1);
    const [, hash] = /\/-\/([0-9a-f]{128})\.tgz$/.exec(path) ?? [];
    // A lockfile without addresses makes npm ask for the usual name of a tarball.
    const found = hash ?? hashes.get(path);
    if (found) {
      const file = join(cache, '_cacache/content-v2/sha512', found.slice(0, 2), found.slice(2, 4), found.slice(4));
      return void createReadStream(file)
        .once('error', () => response.writeHead(404).end('{"error":"It is not in the cache: run npm ci."}'))
        .pipe(response);
    }
    const versions = documents.get(path);
    if (!versions) return void response.writeHead(404).end('{}');
    const document = { name: path, 'dist-tags': { latest: Object.keys(versions).at(-1) }, versions };
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(document));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;

  const hashes = new Map<string, string>();
  const { packages } = JSON.parse(readFileSync(join(repository, 'package-lock.json'), 'utf8'));
  for (const [path, { integrity, ...fields }] of Object.entries<Record<string, string>>(packages)) {
    if (!integrity) continue;
    const name = fields.name ?? path.replace(/^.*node_modules\//, '');
    const hash = Buffer.from(integrity.replace('sha512-', ''), 'base64').toString('hex');
    hashes.set(`${name}/-/${name.replace(/^.*\//, '')}-${fields.version}.tgz`, hash);
    const dist = { integrity, tarball: `${url}${name}/-/${hash}.tgz` };
    documents.set(name, { ...documents.get(name), [String(fields.version)]: { ...fields, name, dist } });
  }
  return { url, close: () => void server.close().closeAllConnections() };
}
