import { isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, isRecord, type Invocation, type SettingKey, type State } from 'tsbt';
import type { CacheStore, SharedStore } from '../cache/index.ts';
import { accessApart } from './folder-process.ts';
import { FolderStore } from './folder-store.ts';
import { plainStore, turboStore } from './http-store.ts';
import { remoteCache, remoteCacheReadOnly, remoteCacheTimeout } from './keys.ts';
import { RemoteStore, type OpenStore } from './remote-store.ts';

/** A store, and what to call it. The name holds no secret. */
interface Place {
  readonly name: string;
  readonly open: OpenStore;
}

/** An error about a value that came from a variable, or else from a setting. It never repeats the value. */
function wrong<T>(state: State, key: SettingKey<T>, variable: string, problem: string, hint: string): BuildError {
  if (state.host.env[variable]) return new BuildError(`${variable} ${problem}.`, { hint });
  const { position } = state.nodeOf(key.in(state.build.rootProject)).owner.definition;
  return new BuildError(`${key.info.name} ${problem}.`, { position, hint });
}

function tokenOf({ host }: State): string | undefined {
  const token = host.env['TSBT_REMOTE_CACHE_TOKEN']?.trim();
  if (!token || /^[ -~]+$/.test(token)) return token || undefined;
  throw new BuildError('TSBT_REMOTE_CACHE_TOKEN holds a character that cannot be sent in a header.');
}

const isStore = (value: unknown): value is CacheStore =>
  isRecord(value) && typeof value['get'] === 'function' && typeof value['put'] === 'function';

function placeOf(state: State, given: unknown): Place {
  const refuse = (problem: string): BuildError =>
    wrong(
      state,
      remoteCache,
      'TSBT_REMOTE_CACHE',
      problem,
      'Give https://host, plain+https://host/path, /folder, ./folder or off.',
    );
  const inFolder = (folder: string): Place => ({
    name: ` in ${folder}`,
    open: (signal) => new FolderStore(folder, accessApart(signal)),
  });
  if (isStore(given)) return { name: '', open: () => given };
  if (typeof given !== 'string') throw refuse('is neither a text nor a store with get and put');
  const text = given.trim();
  if (isAbsolute(text) || text.startsWith('.')) return inFolder(resolve(state.build.root, text));
  const [, isPlain, scheme] = /^(plain\+)?([a-z][a-z\d+.-]+):\/\//i.exec(text) ?? [];
  // Taken for a folder, a host's name or a "false" would be a cache that nobody shares, and nothing would say so.
  if (scheme === undefined) throw refuse('is neither a URL with a scheme nor a path that starts with / or a dot');
  if (!(isPlain ? /^https?$/i : /^(https?|file)$/i).test(scheme)) throw refuse('is a kind of URL that no store takes');
  const token = tokenOf(state);
  try {
    const url = new URL(text.slice(isPlain?.length));
    if (url.protocol === 'file:') return inFolder(fileURLToPath(url));
    decodeURIComponent(url.username + url.password);
    const storeAt = isPlain ? plainStore : turboStore;
    return { name: ` at ${url.origin}`, open: (signal) => storeAt(url, { token, signal, env: state.host.env }) };
  } catch {
    throw refuse('is not a valid URL');
  }
}

function isReadOnly(state: State): boolean {
  const variable = 'TSBT_REMOTE_CACHE_READ_ONLY';
  const given = state.host.env[variable]?.trim() || state.get(remoteCacheReadOnly.in(state.build.rootProject));
  if (/^(1|true|yes|on)$/i.test(String(given))) return true;
  if (/^(0|false|no|off)$/i.test(String(given))) return false;
  throw wrong(state, remoteCacheReadOnly, variable, 'is neither true nor false', 'Give true or false, or 1 or 0.');
}

function patienceOf(state: State): number {
  const variable = 'TSBT_REMOTE_CACHE_TIMEOUT';
  const seconds = Number(state.host.env[variable] || state.get(remoteCacheTimeout.in(state.build.rootProject)));
  if (seconds > 0) return seconds * 1000;
  throw wrong(state, remoteCacheTimeout, variable, 'is no number above 0', 'Give a number of seconds.');
}

const connections = new WeakMap<Invocation, { readonly choices: readonly unknown[]; readonly store: RemoteStore }>();

/** The remote cache that a build names. An invocation has one, so that a dead server is waited for and told of once. */
export function connect(state: State, given: unknown): SharedStore {
  const { invocation, host, log } = state;
  const options = {
    isReadOnly: isReadOnly(state),
    patienceMs: patienceOf(state),
    key: host.env['TSBT_REMOTE_CACHE_KEY']?.trim() || undefined,
  };
  const choices = [given, ...Object.values(options)];
  const known = connections.get(invocation);
  if (known?.choices.every((choice, index) => choice === choices[index])) return known.store.resume();
  const { name, open } = placeOf(state, given);
  const store = new RemoteStore(open, { ...options, title: `The remote cache${name}`, log, signal: host.signal });
  connections.set(invocation, { choices, store });
  return store;
}
