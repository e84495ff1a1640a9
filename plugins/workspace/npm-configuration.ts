import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { isRecord, readText, type Environment, type Position } from 'tsbt';
import type { Resolver } from './keys.ts';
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

/** What `resolvers`, the environment, `.npmrc` files and `.yarnrc.yml` say about registries. */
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
  readonly usesYarn: boolean;
}

/** See `npmConfiguration`. */
export function readNpmConfiguration({ folders, env, resolvers, usesYarn }: NpmSite): NpmConfiguration {
  const home = env.HOME ?? env.USERPROFILE ?? homedir();
  const variables = fromEnvironment(env);
  const named = (name: string, usual: string): string =>
    resolve(variables.get(name)?.value.replace(/^~(?=[/\\])/, home) ?? usual);
  const prefix = named('prefix', dirname(process.platform === 'win32' ? process.execPath : dirname(process.execPath)));
  const layers = [
    new Map(resolvers.map(({ scope, url }) => [scope ? `${scope}:registry` : 'registry', { value: url }])),
    variables,
    ...(usesYarn ? [...folders, home].map((folder) => fromYarn(join(folder, '.yarnrc.yml'), env)) : []),
    ...[
      ...folders.map((folder) => join(folder, '.npmrc')),
      named('userconfig', join(home, '.npmrc')),
      named('globalconfig', join(prefix, 'etc', 'npmrc')),
    ].map((file) => fromNpmrc(file, env)),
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
    /(\\?)\$\{(\w+)(?:(\?|:?-)([^}]*))?\}/g,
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

function fromNpmrc(file: string, env: Environment): Settings {
  const settings: Settings = new Map();
  for (const [index, line] of (existsSync(file) ? readText(file) : '').split(/\r?\n|\r/).entries()) {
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
    const url = section.npmRegistryServer ?? server;
    const [prefix] = typeof url === 'string' ? prefixesOf(expand(url, env).value.replace(/^\/\//, 'https://')) : [];
    if (prefix) set(`${prefix}:_authToken`, section.npmAuthToken);
  };
  const sections = (value: unknown): [string, unknown][] => (isRecord(value) ? Object.entries(value) : []);
  add('registry', config);
  for (const [url, section] of sections(config.npmRegistries)) add(undefined, section, url);
  for (const [scope, section] of sections(config.npmScopes)) add(`@${scope}:registry`, section);
  return settings;
}
