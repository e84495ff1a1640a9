import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createLogger } from 'tsbt';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { unwrap, wrap } from '../../plugins/remote-cache/envelope.ts';
import { accessHere } from '../../plugins/remote-cache/folder-calls.ts';
import { FolderStore } from '../../plugins/remote-cache/folder-store.ts';
import { plainStore, turboStore } from '../../plugins/remote-cache/http-store.ts';
import { RemoteStore } from '../../plugins/remote-cache/remote-store.ts';
import { storeContract } from '../cache/store-contract.ts';
import { rig } from '../rig.ts';
import { gather, listen, plainServer } from './plain-server.ts';
import { startCacheServer } from './servers.mjs';

let turbo;
// With this key the server hides every artifact that came with no tag.
beforeAll(async () => void (turbo = await startCacheServer({ TURBO_REMOTE_CACHE_SIGNATURE_KEY: 'any' })));
afterAll(() => turbo?.stop());

const name = 'ab'.repeat(16);

function guarded(open, options = {}) {
  const warnings = [];
  const log = createLogger((level, message) => level === 'warn' && warnings.push(message));
  const usual = { title: 'It', isReadOnly: false, patienceMs: 60_000, log, signal: new AbortController().signal };
  return Object.assign(new RemoteStore(open, { ...usual, ...options }), { warnings });
}

storeContract('turborepo-remote-cache', async () => () => turboStore(new URL(turbo.url), { token: turbo.token }));
storeContract('plain HTTP', async () => {
  const { url } = await plainServer();
  return () => plainStore(new URL(`${url}/some/folder/`));
});
storeContract('plain HTTP, by way of a proxy', async () => {
  // A proxy is asked as a server is, but for the whole URL. No host has this name.
  const env = { HTTP_PROXY: (await plainServer()).url };
  return () => plainStore(new URL('http://cache.invalid/folder'), { env });
});
storeContract('a shared folder', async () => {
  const { home } = rig();
  return () => new FolderStore(home, accessHere);
});
storeContract('a shared folder, signed and compressed', async () => {
  const { home } = rig();
  return () => guarded(() => new FolderStore(home, accessHere), { key: 'a key' });
});

test('the URL names the team', async () => {
  await turboStore(new URL(`${turbo.url}/?teamId=team_shop`), { token: turbo.token }).put(name, [Buffer.from('x')]);
  expect(readdirSync(join(turbo.folder, 'team_shop'))).toContain(name);
});

test('a server on this machine is not asked by way of a proxy', async () => {
  const [server, proxy] = [await plainServer(), await plainServer()];
  await plainStore(new URL(server.url), { env: { HTTP_PROXY: proxy.url } }).get(name);
  expect([server.requests.length, proxy.requests.length]).toEqual([1, 0]);
});

test('the token follows a redirect on its own host only', async () => {
  const elsewhere = await plainServer();
  const seen = [];
  const url = await listen((request, response) => {
    seen.push(request.headers.authorization);
    const location = request.url.startsWith('/moved') ? `${elsewhere.url}/${name}` : `/moved/${name}`;
    request.resume().on('end', () => response.writeHead(307, { location }).end());
  });
  const store = plainStore(new URL(url), { token: 'secret' });
  await store.put(name, [Buffer.from('bytes')]);
  expect(String(await gather(await store.get(name)))).toBe('bytes');
  expect(seen).toEqual(Array(4).fill('Bearer secret'));
  expect(elsewhere.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);

  await plainStore(new URL(elsewhere.url.replace('//', '//me:p%40ss@'))).get(name);
  expect(elsewhere.requests.at(-1).headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
  const circle = await listen((request, response) => response.writeHead(302, { location: request.url }).end());
  await expect(plainStore(new URL(circle)).get(name)).rejects.toThrow('it redirects without end');
});

test.each([100, 300_000])('an envelope of %i bytes opens only as it was, under its name and key', async (size) => {
  const bytes = randomBytes(size);
  const [signed, unsigned] = await Promise.all(['key', undefined].map((key) => gather(wrap(name, [bytes], key))));
  const inPieces = (all) =>
    Array.from({ length: Math.ceil(all.length / 999) }, (_, at) => all.subarray(at * 999, at * 999 + 999));
  const open = (all, key, as = name) => gather(unwrap(as, inPieces(all), key));
  expect((await open(signed, 'key')).equals(bytes)).toBe(true);
  expect((await open(signed, undefined)).equals(bytes)).toBe(true);
  await expect(open(signed, 'other')).rejects.toThrow('signature does not match');
  await expect(open(signed, 'key', 'cd'.repeat(16))).rejects.toThrow('signature does not match');
  await expect(open(unsigned, 'key')).rejects.toThrow('it is not signed');
  await expect(open(unsigned.subarray(0, -1), undefined)).rejects.toThrow('it is damaged');
  await expect(open(Buffer.from('<html>Please sign in</html>'), undefined)).rejects.toThrow('not one of tsbt');
  // gzip stops reading at padding, which must not spare what follows from the check.
  const padded = Buffer.concat([signed.subarray(0, 8), unsigned.subarray(8, -32), Buffer.alloc(500_000)]);
  await expect(open(padded, 'key')).rejects.toThrow(/damaged|signature/);
});

test.each([
  ['never answers', () => {}],
  ['stops midway', (_, response) => response.writeHead(200).write('tsbt 1 u')],
  ['is always a little late', (_, response) => setTimeout(() => response.writeHead(404).end(), 500)],
])('a server that %s is given up on, with one warning', async (_, handle) => {
  const url = await listen(handle);
  const store = guarded((signal) => plainStore(new URL(url), { signal }), { patienceMs: 300 });
  const read = async () => gather((await store.get(name)) ?? []).catch(() => {});
  for (let round = 0; round < 100 && store.isReadable; round++) await Promise.all([read(), read(), read()]);
  expect(store.warnings).toEqual(['It is left out of this build: it has been late for 0.3 s in all.']);
  expect([await store.get(name), store.isWritable]).toEqual([undefined, false]);
});

test('a server that takes no uploads is still read, and one that finds a result too large gets the next', async () => {
  const server = await plainServer();
  const store = guarded((signal) => plainStore(new URL(server.url), { signal }));
  server.statusOfPut = 413;
  await expect(store.put(name, [Buffer.from('large')])).rejects.toThrow('413');
  server.statusOfPut = undefined;
  await store.put(name, [Buffer.from('small')]);
  server.statusOfPut = 403;
  await expect(store.put(name, [Buffer.from('other')])).rejects.toThrow('403');
  expect([store.isWritable, String(await gather(await store.get(name)))]).toEqual([false, 'small']);
  expect(store.warnings).toHaveLength(1);

  expect(store.resume().isWritable).toBe(false);
  vi.setSystemTime(Date.now() + 61_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(store.resume().isWritable).toBe(true);
});
