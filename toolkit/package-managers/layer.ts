/** Variables by name. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** A file, and a line in it where that is known. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** One setting of a package manager's, and where it was made. */
export interface Setting {
  /** With `${NAME}` replaced. The items of a list are joined by line breaks. It may be a secret. */
  readonly value: string;
  /** A setting from the environment has none. */
  readonly position?: Place;
  /** A variable that the value names and that is not set. */
  readonly missingVariable?: string;
}

/** The settings of one source, by the names that `.npmrc` would give them. */
export type Layer = Map<string, Setting>;

/** Configuration that is there and is not understood, so that a setting may not be what it seems. */
export interface Doubt {
  /** A sentence that quotes no value, since any may be a secret. */
  readonly message: string;
  readonly position?: Place;
  /** Whether only registries and logins are in doubt. */
  readonly isAboutRegistries?: boolean;
}

/** Whether a value is a map of names. */
export const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Replaces `${NAME}`, npm's `${NAME?}`, and the `${NAME:-default}` and `${NAME-default}` of pnpm and Yarn. */
export function expand(text: string, env: Variables): Omit<Setting, 'position'> {
  let missingVariable: string | undefined;
  const replace = (part: string): string =>
    part.replace(
      /(\\?)\$\{(\w+)(?:(\?|:?-)((?:[^${}]|\$(?!\{)|\$\{[^${}]*\})*))?\}/g,
      (whole, escape: string, name: string, operator?: string, fallback = '') => {
        if (escape) return whole.slice(1);
        const found = operator === ':-' ? env[name] || undefined : env[name];
        if (found === undefined && operator === undefined) missingVariable ??= name;
        return found ?? replace(fallback);
      },
    );
  const value = replace(text);
  return { value, missingVariable };
}

/** The settings in variables such as `npm_config_script_shell`. `prefix` is in lower case, and matches any case. */
export function fromVariables(env: Variables, prefix: string): Layer {
  const layer: Layer = new Map();
  for (const [variable, value] of Object.entries(env)) {
    if (!value || variable.slice(0, prefix.length).toLowerCase() !== prefix) continue;
    const name = variable.slice(prefix.length);
    layer.set(name.startsWith('//') ? name : name.replace(/(?!^)_/g, '-').toLowerCase(), { value });
  }
  return layer;
}

/** `script-shell` for `scriptShell`. The name of a scope's or a registry's setting stays as it is. */
export const kebabCase = (name: string): string =>
  /^[@/_]/.test(name) ? name : name.replace(/(?<=[a-z\d])[A-Z]/g, '-$&').toLowerCase();

/** The settings of a YAML or TOML file. One in a table has a name such as `run.shell`. */
export function fromTable(table: Record<string, unknown>, file: string, env: Variables, depth = 1): Layer {
  const layer: Layer = new Map();
  for (const [key, value] of Object.entries(table)) {
    const name = kebabCase(key);
    if (value === 'null' || value === '~') continue;
    // A table has no value, but that it is there may matter.
    const items = [value].flat().filter((item) => typeof item !== 'object');
    layer.set(name, { ...expand(items.join('\n'), env), position: { file } });
    if (!isTable(value) || depth === 0) continue;
    for (const [inner, setting] of fromTable(value, file, env, 0)) layer.set(`${name}.${inner}`, setting);
  }
  return layer;
}

/** `//host/a/`, `//host/a`, `//host/` and `//host` for `https://host/a`: what the name of a registry's setting may start with. */
export function prefixesOf(url: string): string[] {
  if (!URL.canParse(url)) return [];
  const { host, pathname } = new URL(url);
  const parts = [`//${host}`, ...pathname.split('/').filter(Boolean)];
  return parts.flatMap((_, index) => {
    const path = parts.slice(0, parts.length - index).join('/');
    return [`${path}/`, path];
  });
}

/** The name of a registry's own setting, such as `//host/:_authToken`, or `//host/:@shop:_authToken` for one scope's. */
export function nameAt(url: string, name: string, scope?: string): string {
  return [prefixesOf(url.replace(/^\/\//, 'https://'))[0], scope, name].filter((part) => part !== undefined).join(':');
}

/** Ties a login that names no registry, as older `.npmrc` files have it, to the registry that its own file names. */
export function withBareLogin(layer: Layer): Layer {
  const registry = layer.get('registry')?.value;
  if (!registry) return layer;
  for (const name of ['_authToken', '_auth', 'username', '_password', 'tokenHelper']) {
    const setting = layer.get(name);
    if (setting && !layer.has(nameAt(registry, name))) layer.set(nameAt(registry, name), setting);
  }
  return layer;
}

const publishingNames = new Set(
  'registry tag access provenance otp proxy https-proxy noproxy ca cafile strict-ssl fetch-timeout'.split(' '),
);

/** Those of a layer's settings that say where and how packages are fetched and published, or all the others. */
export function aboutRegistries(layer: Layer, isWanted = true): Layer {
  return new Map([...layer].filter(([name]) => (/^(@|\/\/)/.test(name) || publishingNames.has(name)) === isWanted));
}
