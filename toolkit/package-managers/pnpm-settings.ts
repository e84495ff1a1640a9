import { join } from 'node:path';
import {
  aboutRegistries,
  expand,
  fromTable,
  fromVariables,
  isTable,
  nameAt,
  withBareLogin,
  type Layer,
  type Place,
} from './layer.ts';
import type { Folders, Sources } from './sources.ts';

/** What an entry of `registries` may say besides `scopes`. None of it routes a package of npm's. */
const descriptions = new Set(['prefix', 'serverType', 'supportsTimeField', 'networkConcurrency', 'ecosystem']);

const isScope = (name: unknown): name is string => typeof name === 'string' && /^@[^\s:/*]*$/.test(name);
const routeOf = (scope: string): string => (scope === '@' ? 'registry' : `${scope}:registry`);

function configurationFolder({ env, home }: Sources): string {
  if (env.PNPM_CONFIG_HOME) return env.PNPM_CONFIG_HOME;
  if (env.XDG_CONFIG_HOME) return join(env.XDG_CONFIG_HOME, 'pnpm');
  if (process.platform === 'darwin') return join(home, 'Library', 'Preferences', 'pnpm');
  if (process.platform === 'win32' && env.LOCALAPPDATA) return join(env.LOCALAPPDATA, 'pnpm', 'config');
  return join(home, '.config', 'pnpm');
}

/** The routes of `registries`, which maps either scopes to URLs, or URLs to what they serve. */
function fromRegistries(registries: unknown, position: Place | undefined, sources: Sources): Layer {
  const layer: Layer = new Map();
  const route = (scope: string, url: string): void => {
    if (layer.has(routeOf(scope))) sources.doubt(`A second entry of registries for ${scope}`, position);
    layer.set(routeOf(scope), { ...expand(url, sources.env), position });
  };
  if (registries && !isTable(registries)) sources.doubt('The form of registries', position);
  for (const [index, [key, entry]] of Object.entries(isTable(registries) ? registries : {}).entries()) {
    const { scopes = [], ...others } = isTable(entry) ? entry : {};
    const unknown = Object.keys(others).find((field) => !descriptions.has(field));
    const isByUrl = /^(https?:|\$\{)/.test(key) && (isTable(entry) || !entry);
    if (typeof entry === 'string' && (key === 'default' || isScope(key))) route(key === 'default' ? '@' : key, entry);
    else if (isByUrl && (others.ecosystem ?? 'npm') !== 'npm') continue;
    else if (isByUrl && !unknown && Array.isArray(scopes) && scopes.every(isScope)) {
      for (const scope of scopes) route(scope, key);
    } else sources.doubt(`${unknown ? `The field ${unknown} in entry` : 'Entry'} ${index + 1} of registries`, position);
  }
  return layer;
}

/** The tokens of `_auth`, and the routes that they imply. */
function fromAuth(auth: unknown, position: Place | undefined, sources: Sources): Layer {
  const layer: Layer = new Map();
  const entries = (value: unknown): [string, unknown][] => {
    if (value && !isTable(value)) sources.doubt("The form of pnpm's _auth", position);
    return isTable(value) ? Object.entries(value) : [];
  };
  for (const [url, scopes] of entries(auth)) {
    for (const [scope, login] of entries(scopes)) {
      const token = isTable(login) ? login.authToken : undefined;
      if (!URL.canParse(url) || !isScope(scope) || typeof token !== 'string') {
        sources.doubt("An entry of pnpm's _auth", position);
        continue;
      }
      layer.set(routeOf(scope), { value: url, position });
      layer.set(nameAt(url, '_authToken', scope === '@' ? undefined : scope), {
        ...expand(token, sources.env),
        position,
      });
    }
  }
  return layer;
}

function fromYaml(table: Record<string, unknown>, file: string, sources: Sources): Layer {
  const { registries, _auth, ...others } = table;
  const layer = sources.checked(fromTable(others, file, sources.env));
  const noProxy = layer.get('no-proxy');
  if (noProxy) layer.set('noproxy', noProxy);
  return new Map([...fromRegistries(registries, { file }, sources), ...layer]);
}

function fromPnpmVariables(sources: Sources): Layer {
  const layer = fromVariables(sources.env, 'pnpm_config_');
  const structured = (name: string): unknown => {
    const text = layer.get(name)?.value;
    layer.delete(name);
    try {
      return text && JSON.parse(text);
    } catch {
      return text;
    }
  };
  const [routes, logins] = [structured('registries'), structured('_auth')];
  return new Map([...fromRegistries(routes, undefined, sources), ...layer, ...fromAuth(logins, undefined, sources)]);
}

/** A pnpmfile's `updateConfig` may change any setting, and so may a file that leaves its hooks to another module. */
function doubtHooks(root: string, layers: readonly Layer[], plugins: unknown, sources: Sources): void {
  const get = (name: string): string | undefined => layers.find((layer) => layer.has(name))?.get(name)?.value;
  if (get('ignore-pnpmfile') === 'true') return;
  const named = [get('pnpmfile') ?? '.pnpmfile.mjs\n.pnpmfile.cjs', get('global-pnpmfile') ?? ''].join('\n');
  const ofPlugins = Object.keys(isTable(plugins) ? plugins : {})
    .filter((name) => /^(@[^/]+\/)?pnpm-plugin-|^@pnpm\/plugin-/.test(name))
    .flatMap((name) => ['mjs', 'cjs'].map((ending) => `node_modules/.pnpm-config/${name}/pnpmfile.${ending}`));
  for (const file of [...named.split('\n').filter(Boolean), ...ofPlugins].map((each) => sources.path(each, root))) {
    const text = sources.text(file) ?? '';
    const isIndirect = /\b(require|import|from)\b/.test(text) && !/\bhooks\b/.test(text);
    if (!isIndirect && !text.includes('updateConfig')) continue;
    sources.doubts.push({ message: "This pnpmfile may change pnpm's settings.", position: { file } });
  }
}

/**
 * pnpm's settings, those that count most first. Version 10 began to read them from `pnpm-workspace.yaml`, and 11 stopped
 * reading npm's files and variables. Registries and logins are taken from the sources of every version, since passing
 * over one would send a package to the default registry.
 */
export function pnpmLayers({ root, folders }: Folders, major: number, sources: Sources): Layer[] {
  const folder = configurationFolder(sources);
  const [workspaceFile, globalFile] = [join(root, 'pnpm-workspace.yaml'), join(folder, 'config.yaml')];
  const [workspaceTable, globalTable] = [sources.table(workspaceFile), sources.table(globalFile)];
  const variables = fromPnpmVariables(sources);
  const workspace = fromYaml(workspaceTable, workspaceFile, sources);
  const global = fromYaml(globalTable, globalFile, sources);
  const projects = folders.map((each) => sources.npmrc(join(each, '.npmrc')));
  const authFile = (variables.get('npmrc-auth-file') ?? global.get('npmrc-auth-file'))?.value;
  const [user, machine] = sources.userNpmrcs(root, [], authFile && sources.path(authFile, root));
  const [logins, rc] = [sources.npmrc(join(folder, 'auth.ini')), sources.npmrc(join(folder, 'rc'))];
  const stored = fromAuth(globalTable._auth, { file: globalFile }, sources);
  const storedTokens = new Map([...stored].filter(([name]) => name.startsWith('//')));
  const { npmVariables } = sources;
  for (const layer of [...projects, logins, user, rc]) withBareLogin(layer);
  // A program to run is taken from the user's own files alone, as pnpm does.
  for (const layer of [variables, npmVariables, workspace, ...projects]) {
    for (const name of layer.keys()) if (name.endsWith('tokenHelper')) layer.delete(name);
  }
  const first = major < 11 ? [npmVariables, variables] : [variables];
  const registries = [
    ...first,
    workspace,
    storedTokens,
    global,
    ...projects,
    npmVariables,
    logins,
    user,
    rc,
    machine,
    stored,
  ];
  const others =
    major < 11
      ? [...(major < 10 ? [] : [workspace]), npmVariables, ...projects, user, rc]
      : [variables, workspace, global];
  if (major >= 10) doubtHooks(root, others, workspaceTable.configDependencies, sources);
  return [
    ...registries.map((layer) => aboutRegistries(layer)),
    ...others.map((layer) => aboutRegistries(layer, false)),
  ];
}
