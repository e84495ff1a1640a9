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
  type Setting,
} from './layer.ts';
import { upwards, type Folders, type Sources } from './sources.ts';

/** Two names of one registry, which Yarn uses where none is configured. */
const defaultServers = ['https://registry.yarnpkg.com', 'https://registry.npmjs.org'];

/** Yarn's names for settings that npm has too. */
const npmNames = {
  'npm-registry-server': 'registry',
  'npm-publish-registry': 'publish-registry',
  'npm-publish-access': 'access',
  'npm-publish-provenance': 'provenance',
  'http-proxy': 'proxy',
  'https-ca-file-path': 'cafile',
  'enable-strict-ssl': 'strict-ssl',
};

const known = /^npm-(registry-server|publish-registry|registries)\b/;

/** Yarn looks in every folder above the one that it is run in, and then in the user's. */
const searched = ({ folders: [folder = '.'] }: Folders, { home }: Sources): string[] => [
  ...new Set([...upwards(folder), home]),
];

/** The settings of Yarn 1, whose file has a name and a value on each line. */
function fromYarnrc(file: string, sources: Sources): Layer {
  const layer: Layer = new Map();
  for (const [index, line] of (sources.text(file) ?? '').split(/\r?\n/).entries()) {
    const [, name, value] = /^("[^"]+"|[^\s"#]\S*?):?[ \t]+("(?:[^"\\]|\\.)*"|[^\s"#]+)/.exec(line) ?? [];
    if (name === undefined || value === undefined) continue;
    const unquoted = (text: string): string => text.replace(/^"|"$/g, '').replace(/\\(["\\])/g, '$1');
    layer.set(unquoted(name), { ...expand(unquoted(value), sources.env), position: { file, line: index + 1 } });
  }
  return sources.checked(layer);
}

/** The settings of Yarn 1, those that count most first. */
export function classicYarnLayers(site: Folders, sources: Sources): Layer[] {
  const folders = searched(site, sources);
  const yarnrcs = folders.map((folder) => fromYarnrc(join(folder, '.yarnrc'), sources));
  const above = folders.filter((folder) => folder !== sources.home);
  const npmrcs = [
    ...above.map((folder) => sources.npmrc(join(folder, '.npmrc'))),
    ...sources.userNpmrcs(site.root),
  ].map(withBareLogin);
  // For a scope's registry, unlike all else, Yarn asks npm's files first.
  const scopes = npmrcs.map((layer) => new Map([...layer].filter(([name]) => name.startsWith('@'))));
  return [fromVariables(sources.env, 'yarn_'), sources.npmVariables, ...scopes, ...yarnrcs, ...npmrcs];
}

/** Adds to `into` the settings that it lacks, as Yarn merges its files field by field. */
function fill(into: Layer, from: Layer): Layer {
  for (const [name, setting] of from) if (!into.has(name)) into.set(name, setting);
  return into;
}

/** A section's login under npm's names, for each of the registries that Yarn would send it to. */
function loginsOf(section: Layer, servers: readonly (string | undefined)[], scope?: string): [string, Setting][] {
  const [token, ident] = [section.get('npm-auth-token'), section.get('npm-auth-ident')];
  const pair = ident?.value.includes(':') ? { ...ident, value: Buffer.from(ident.value).toString('base64') } : ident;
  const urls = servers.flatMap((url) =>
    defaultServers.includes(url?.replace(/\/$/, '') ?? '') ? defaultServers : url || [],
  );
  return urls.flatMap((url): [string, Setting][] => {
    if (token && (token.value || !pair)) return [[nameAt(url, '_authToken', scope), token]];
    return pair ? [[nameAt(url, '_auth', scope), pair]] : [];
  });
}

/** The settings of Yarn 2 and later. */
export function modernYarnLayer(site: Folders, sources: Sources): Layer {
  const top = fromVariables(sources.env, 'yarn_');
  const name = top.get('rc-filename')?.value ?? '.yarnrc.yml';
  const { injectEnvironmentFiles = ['.env.yarn?'] } = sources.table(join(site.root, name));
  const injected = [injectEnvironmentFiles]
    .flat()
    .map((file) => sources.path(String(file).replace(/\?$/, ''), site.root));
  sources.env = { ...sources.env, ...sources.dotEnv(injected) };
  const sections = { npmScopes: new Map<string, Layer>(), npmRegistries: new Map<string, Layer>() };
  for (const file of searched(site, sources).map((folder) => join(folder, name))) {
    const table = sources.table(file);
    const read = (section: Record<string, unknown>): Layer =>
      sources.checked(fromTable(section, file, sources.env), known);
    fill(top, read(table));
    for (const [field, byKey] of Object.entries(sections)) {
      const entries = table[field] || {};
      if (!isTable(entries) || !Object.values(entries).every((entry) => !entry || isTable(entry))) {
        sources.doubt(`The form of ${field}`, { file });
        continue;
      }
      for (const [written, entry] of Object.entries(entries)) {
        const key = expand(written, sources.env).value.replace(/^@/, '');
        if (isTable(entry)) byKey.set(key, fill(byKey.get(key) ?? new Map(), read(entry)));
      }
    }
  }
  const layer = new Map(top);
  for (const [own, npm] of Object.entries(npmNames)) {
    const setting = top.get(own);
    if (setting) layer.set(npm, setting);
  }
  const [server = defaultServers[0], publishing] = ['registry', 'publish-registry'].map(
    (each) => layer.get(each)?.value,
  );
  const logins = [
    ...loginsOf(top, [server, publishing]),
    ...[...sections.npmRegistries].flatMap(([url, section]) => loginsOf(section, [url])),
  ];
  for (const [scope, section] of sections.npmScopes) {
    const [ownServer, ownPublishing] = [section.get('npm-registry-server'), section.get('npm-publish-registry')];
    if (ownServer) layer.set(`@${scope}:registry`, ownServer);
    if (ownPublishing) layer.set(`@${scope}:publish-registry`, ownPublishing);
    // It serves for the rest of the scope's own registry too, unless that has a login.
    logins.unshift(...loginsOf(section, [ownServer?.value, ownPublishing?.value]));
    logins.push(...loginsOf(section, [ownServer?.value ?? server, ownPublishing?.value ?? publishing], `@${scope}`));
  }
  // A later login takes the place of an earlier one for the same registry, be it of another kind.
  const chosen = new Map(logins.map((login) => [login[0].replace(/_auth(Token)?$/, ''), login]));
  return new Map([...layer, ...chosen.values()]);
}

/** Yarn's settings, those that count most first. Registries and logins are taken from the files of either kind of Yarn. */
export function yarnLayers(site: Folders, major: number, sources: Sources): Layer[] {
  const [modern, classic] = [modernYarnLayer(site, sources), classicYarnLayers(site, sources)];
  const registries = (layers: Layer[]): Layer[] => layers.map((layer) => aboutRegistries(layer));
  return major < 2 ? [...classic, ...registries([modern])] : [modern, ...registries(classic)];
}
