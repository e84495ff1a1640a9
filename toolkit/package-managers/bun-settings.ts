import { join } from 'node:path';
import { aboutRegistries, expand, fromTable, isTable, nameAt, type Layer, type Setting } from './layer.ts';
import type { Folders, Sources } from './sources.ts';

const publicRegistry = 'https://registry.npmjs.org/';

/** The settings of a `bunfig.toml`, in which a registry is a URL, or a table with a URL and a login. */
function fromBunfig(file: string, sources: Sources): Layer {
  const table = sources.table(file);
  const layer = fromTable(table, file, sources.env);
  const { registry, scopes = {} } = isTable(table.install) ? table.install : {};
  const setting = (text: string): Setting => ({
    ...expand(text.replace(/\$(\w+)/g, '${$1}'), sources.env),
    position: { file },
  });
  const add = (entry: unknown, scope?: string): void => {
    const fields = Object.entries(isTable(entry) ? entry : { url: entry });
    if (!fields.every(([name, text]) => /^(url|token|username|password)$/.test(name) && typeof text === 'string')) {
      return sources.doubt(scope ? `The registry of ${scope}` : 'install.registry', { file });
    }
    const { url, token, username, password } = Object.fromEntries(
      fields.map(([name, text]) => [name, setting(String(text))]),
    );
    const parsed = url && URL.canParse(url.value) ? new URL(url.value) : undefined;
    const inUrl = parsed?.password ? [parsed.username, parsed.password].map(decodeURIComponent) : undefined;
    const address = parsed ? parsed.origin + parsed.pathname : url?.value;
    if (url) layer.set(scope ? `${scope}:registry` : 'registry', { ...url, value: address ?? '' });
    const login = (name: string, value: Setting): void => {
      layer.set(nameAt(address ?? layer.get('registry')?.value ?? publicRegistry, name, scope), value);
      if (address && !layer.has(nameAt(address, name))) layer.set(nameAt(address, name), value);
    };
    const [user, secret] = inUrl ?? [username?.value, password?.value];
    if (token) login('_authToken', token);
    else if (user && secret !== undefined) {
      login('_auth', { ...password, value: Buffer.from(`${user}:${secret}`).toString('base64'), position: { file } });
    } else if (secret) login('_authToken', { value: secret, position: { file } });
  };
  if (registry !== undefined) add(registry);
  if (!isTable(scopes)) sources.doubt('The form of install.scopes', { file });
  else for (const [scope, entry] of Object.entries(scopes)) add(entry, scope.replace(/^@?/, '@'));
  return layer;
}

/** Bun's settings, those that count most first. Of npm's files and variables it reads only the registries. */
export function bunLayers({ root, folders }: Folders, sources: Sources): Layer[] {
  sources.env = { ...sources.dotEnv(['.env', '.env.local'].map((name) => join(root, name))), ...sources.env };
  const { env, home } = sources;
  const files = [
    ...folders.map((folder) => join(folder, 'bunfig.toml')),
    ...[env.XDG_CONFIG_HOME, home].flatMap((folder) => (folder ? join(folder, '.bunfig.toml') : [])),
  ];
  const npmrcs = [...folders.map((folder) => sources.npmrc(join(folder, '.npmrc'))), ...sources.userNpmrcs(root)];
  const variables = aboutRegistries(sources.npmVariables);
  if (env.BUN_CONFIG_REGISTRY) variables.set('registry', { value: env.BUN_CONFIG_REGISTRY });
  const layers = [
    variables,
    ...files.map((file) => fromBunfig(file, sources)),
    ...npmrcs.map((each) => aboutRegistries(each)),
  ];
  const token = env.BUN_CONFIG_TOKEN || sources.npmVariables.get('token')?.value;
  const registry = layers.find((layer) => layer.has('registry'))?.get('registry')?.value ?? publicRegistry;
  if (token) variables.set(nameAt(registry, '_authToken'), { value: token });
  return layers;
}
