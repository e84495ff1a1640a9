import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { isRecord, readText, type Environment, type Position } from 'tsbt';
import type { PackageManager, Resolver } from './keys.ts';
import { stringEntries } from './layout.ts';
import { parseYaml } from './plain-yaml.ts';

/** One setting of npm's, and where it was made. */
export interface NpmSetting {
  /** With `${NAME}` replaced. It may be a secret. */
  readonly value: string;
  /** The file and line. A setting from the environment or from `resolvers` has none. */
  readonly position?: Position;
  /** A variable that the value names and that is not set. */
  readonly missingVariable?: string;
}

/** What `resolvers`, the environment, `.npmrc` files and the package manager's own files say about registries. */
export interface NpmConfiguration {
  /** A setting by its name in `.npmrc`, such as `https-proxy` or `@shop:registry`. */
  get(name: string): NpmSetting | undefined;
  /** The registry of a package, ending in `/`. It is `undefined` where npm's own default holds. */
  registryFor(packageName: string): string | undefined;
  /** A setting that is tied to a registry, such as `_authToken`: the one whose `//host/path/:` is nearest to the URL. */
  getFor(url: string, name: string): NpmSetting | undefined;
}

type Settings = Map<string, NpmSetting>;

/** Where the configuration is read for. */
export interface NpmSite {
  /** Folders with an `.npmrc`, the one that counts most first. The last is the workspace's root. */
  readonly folders: readonly string[];
  readonly env: Environment;
  readonly resolvers: readonly Resolver[];
  /** The package manager, whose own configuration file counts too. */
  readonly manager: PackageManager['name'] | undefined;
}

/** See `npmConfiguration`. */
export function readNpmConfiguration({ folders, env, resolvers, manager }: NpmSite): NpmConfiguration {
  const home = env.HOME ?? env.USERPROFILE ?? homedir();
  const variables = fromEnvironment(env);
  const named = (name: string, usual: string): string =>
    resolve(variables.get(name)?.value.replace(/^~(?=[/\\])/, home) ?? usual);
  const prefix = named('prefix', dirname(process.platform === 'win32' ? process.execPath : dirname(process.execPath)));
  const layers = [
    new Map(resolvers.map(({ scope, url }) => [scope ? `${scope}:registry` : 'registry', { value: url }])),
    variables,
    ...(manager ? [...folders, home].flatMap((folder) => ownSettings[manager](folder, env)) : []),
    ...[
      ...folders.map((folder) => join(folder, '.npmrc')),
      named('userconfig', join(home, '.npmrc')),
      named('globalconfig', join(prefix, 'etc', 'npmrc')),
    ].map((file) => parseNpmrc(existsSync(file) ? readText(file) : '', file, env)),
  ];
  const get = (name: string): NpmSetting | undefined => layers.find((layer) => layer.has(name))?.get(name);
  return {
    get,
    registryFor(packageName) {
      const scope = /^@[^/]+/.exec(packageName)?.[0];
      const url = (scope && get(`${scope}:registry`)?.value) || get('registry')?.value;
      return url ? url.replace(/\/*$/, '/') : undefined;
    },
    getFor: (url, name) =>
      prefixesOf(url)
        .map((each) => get(`${each}:${name}`))
        .find(Boolean),
  };
}

/** `//host/a/`, `//host/a`, `//host/` and `//host` for `https://host/a`. */
function prefixesOf(url: string): string[] {
  if (!URL.canParse(url)) return [];
  const { host, pathname } = new URL(url);
  const parts = [`//${host}`, ...pathname.split('/').filter(Boolean)];
  return parts.flatMap((_, index) => {
    const path = parts.slice(0, parts.length - index).join('/');
    return [`${path}/`, path];
  });
}

function fromEnvironment(env: Environment): Settings {
  const settings: Settings = new Map();
  for (const [variable, value] of Object.entries(env)) {
    const name = /^npm_config_(.+)/i.exec(variable)?.[1];
    if (!name || !value) continue;
    settings.set(name.startsWith('//') ? name : name.replace(/(?!^)_/g, '-').toLowerCase(), { value });
  }
  return settings;
}

/** Replaces `${NAME}`, npm's `${NAME?}`, and the `${NAME:-default}` and `${NAME-default}` of pnpm and Yarn. */
function expand(text: string, env: Environment): Omit<NpmSetting, 'position'> {
  let missingVariable: string | undefined;
  const value = text.replace(
    /(\\?)\$\{(\w+)(?:(\?|:?-)((?:(?!\$\{)[^}])*))?\}/g,
    (whole, escape: string, name: string, operator?: string, fallback = '') => {
      if (escape) return whole.slice(1);
      const found = operator === ':-' ? env[name] || undefined : env[name];
      if (found === undefined && operator === undefined) missingVariable ??= name;
      return found ?? fallback;
    },
  );
  return { value, missingVariable };
}

function unquote(text: string): string {
  const [, , quoted] = /^(["'])(.*)\1\s*([;#].*)?$/.exec(text.trim()) ?? [];
  return quoted ?? text.replace(/\\([;#\\])|[;#].*/g, '$1').trim();
}

/** The settings in the text of an `.npmrc`. */
export function parseNpmrc(source: string, file: string, env: Environment): Settings {
  const settings: Settings = new Map();
  for (const [index, line] of source.split(/\r?\n|\r/).entries()) {
    // What stands under a [section] is not at the top level, where npm looks.
    if (/^\s*\[.*\]\s*$/.test(line)) break;
    const [, key, text = 'true'] = /^\s*([^\s;#=][^=]*)(?:=(.*))?$/.exec(line) ?? [];
    if (key === undefined) continue;
    const written = expand(unquote(key), env).value;
    const name = written.replace(/\[\]$/, '');
    const setting = expand(unquote(text), env);
    const earlier = name === written ? undefined : settings.get(name);
    const value = earlier ? `${earlier.value}\n${setting.value}` : setting.value;
    settings.set(name, { ...setting, value, position: { file, line: index + 1 } });
  }
  return settings;
}

/** The registries and tokens of Yarn 2 and later, under npm's names. */
function fromYarn(file: string, env: Environment): Settings {
  const settings: Settings = new Map();
  const config = existsSync(file) ? parseYaml(readText(file), file) : undefined;
  if (!isRecord(config)) return settings;
  const set = (name: string, text: unknown): void => {
    if (typeof text === 'string') settings.set(name, { ...expand(text, env), position: { file } });
  };
  const add = (name: string | undefined, section: unknown, server?: unknown): void => {
    if (!isRecord(section)) return;
    if (name) set(name, section.npmRegistryServer);
    if (name) set(name.replace(/registry$/, 'publish-registry'), section.npmPublishRegistry);
    for (const url of [section.npmRegistryServer ?? server, section.npmPublishRegistry]) {
      const [prefix] = typeof url === 'string' ? prefixesOf(expand(url, env).value.replace(/^\/\//, 'https://')) : [];
      if (prefix) set(`${prefix}:_authToken`, section.npmAuthToken);
    }
  };
  const sections = (value: unknown): [string, unknown][] => (isRecord(value) ? Object.entries(value) : []);
  add('registry', config);
  for (const [url, section] of sections(config.npmRegistries)) add(undefined, section, url);
  for (const [scope, section] of sections(config.npmScopes)) add(`@${scope}:registry`, section);
  return settings;
}

/** The registries of Yarn 1, whose file has a name and a value on each line. */
function fromClassicYarn(file: string, env: Environment): Settings {
  const lines = (existsSync(file) ? readText(file) : '').matchAll(/^"?((?:@[^:\s]+:)?registry)"?[ \t]+"?([^"\s]+)/gm);
  return new Map([...lines].map(([, name = '', url = '']) => [name, { ...expand(url, env), position: { file } }]));
}

/** The registries of `pnpm-workspace.yaml`. */
function fromPnpm(file: string, env: Environment): Settings {
  const config = existsSync(file) ? parseYaml(readText(file), file) : undefined;
  const { registries, ...others } = isRecord(config) ? config : {};
  const entries = [
    ...stringEntries(others).filter(([name]) => /^(@.+:)?registry$/.test(name)),
    ...stringEntries(registries).map(([scope, url]) => [scope === 'default' ? 'registry' : `${scope}:registry`, url]),
  ];
  return new Map(entries.map(([name = '', url = '']) => [name, { ...expand(url, env), position: { file } }]));
}

/** The registries and tokens of a `bunfig.toml`, each a URL or a table on one line. */
function fromBun(file: string, env: Environment): Settings {
  const settings: Settings = new Map();
  let section = '';
  for (const [index, line] of (existsSync(file) ? readText(file) : '').split(/\r?\n/).entries()) {
    section = /^\s*\[([\w.]+)\]/.exec(line)?.[1] ?? section;
    const [, key = '', value = ''] = /^\s*["']?@?([\w.-]+)["']?\s*=\s*(.*)/.exec(line) ?? [];
    const isScope = section === 'install.scopes';
    if (!isScope && !(section === 'install' && key === 'registry')) continue;
    const field = (pattern: RegExp): NpmSetting | undefined => {
      const text = pattern.exec(value)?.[1]?.replace(/\$(\w+)/g, '${$1}');
      return text === undefined ? undefined : { ...expand(text, env), position: { file, line: index + 1 } };
    };
    const [url, token] = [field(/(?:^|\burl\s*=\s*)["']([^"']+)/), field(/\btoken\s*=\s*["']([^"']+)/)];
    if (url) settings.set(isScope ? `@${key}:registry` : 'registry', url);
    if (url && token) settings.set(`${prefixesOf(url.value)[0]}:_authToken`, token);
  }
  return settings;
}

const ownSettings: Record<PackageManager['name'], (folder: string, env: Environment) => Settings[]> = {
  npm: () => [],
  pnpm: (folder, env) => [fromPnpm(join(folder, 'pnpm-workspace.yaml'), env)],
  yarn: (folder, env) => [fromYarn(join(folder, '.yarnrc.yml'), env), fromClassicYarn(join(folder, '.yarnrc'), env)],
  bun: (folder, env) => ['bunfig.toml', '.bunfig.toml'].map((name) => fromBun(join(folder, name), env)),
};
