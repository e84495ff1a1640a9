import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** A registry on the loopback interface that serves these tarballs, by name and version; the last is the latest. */
export async function startRegistry(packages: Record<string, Record<string, Buffer>>) {
  const requests: string[] = [];
  const server = createServer((request, response) => {
    const [name = '', file] = decodeURIComponent(request.url ?? '')
      .slice(1)
      .split('/-/');
    requests.push(name);
    const tarballs = packages[name];
    if (!tarballs) return void response.writeHead(404).end('{}');
    if (file !== undefined) return void response.end(tarballs[file.replace('.tgz', '')]);
    const versions = Object.entries(tarballs).map(([version, bytes]) => {
      const shasum = createHash('sha1').update(bytes).digest('hex');
      return [version, { name, version, dist: { tarball: `${url}/${name}/-/${version}.tgz`, shasum } }] as const;
    });
    const document = { name, 'dist-tags': { latest: versions.at(-1)?.[0] }, versions: Object.fromEntries(versions) };
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(document));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const address = server.address();
  const url = `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}`;
  return { requests, env: { npm_config_registry: url, npm_config_offline: 'false', npm_config_noproxy: '127.0.0.1' } };
}
