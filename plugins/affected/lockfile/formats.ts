import { dirname } from 'node:path/posix';
import { isRecord, parseJson, type Manifest } from 'tsbt';
import { parseAllDocuments } from 'yaml';
import { fieldsOf, nameIn, needsOf, type Locked, type LockedTree } from './locked-tree.ts';

/** Reads a lockfile's text, and throws if it cannot. `manifests` are the members', by folder from the root. */
type Format = (text: string, manifests: ReadonlyMap<string, Manifest>) => LockedTree;

function yamlDocuments(text: string): Record<string, unknown>[] {
  return parseAllDocuments(text, { schema: 'failsafe', uniqueKeys: false }).map((document) => {
    if (document.errors[0]) throw document.errors[0];
    return fieldsOf(document.toJS({ maxAliasCount: -1 }));
  });
}

const npm: Format = (text, manifests) => {
  const { packages: entries } = fieldsOf(JSON.parse(text));
  if (!isRecord(entries)) throw new Error('it is from before npm 7');
  const keyFrom = (folder: string, name: string): string | undefined => {
    const key = folder === '' || folder === '.' ? `node_modules/${name}` : `${folder}/node_modules/${name}`;
    return key in entries ? key : key === `node_modules/${name}` ? undefined : keyFrom(dirname(folder), name);
  };
  const [packages, importers] = [new Map<string, Locked>(), new Map<string, Locked['needs']>()];
  for (const [key, entry] of Object.entries(entries)) {
    const { version, resolved, integrity, link } = fieldsOf(entry);
    const isMember = !!link && manifests.has(String(resolved));
    // A linked folder has an entry of its own. Unless it is a member, that says what comes with it.
    const [source, folder] = link && !isMember ? [entries[String(resolved)], String(resolved)] : [entry, key];
    const needs = needsOf(source, (name) => keyFrom(folder, name));
    const name = key.split('node_modules/').at(-1) ?? '';
    if (name === key) importers.set(key, needs);
    else packages.set(key, { name, content: JSON.stringify([version, integrity ?? resolved]), needs, isMember });
  }
  return { settings: '', packages, importers };
};

const pnpm: Format = (text) => {
  const documents = yamlDocuments(text);
  const whole = documents.pop() ?? {};
  const described = fieldsOf(whole.packages);
  const entries = fieldsOf(whole.snapshots ?? described);
  // A key is `name@version` from format 9 on, `/name@version` in 6, and `/name/version` before. An alias gives it whole.
  const keyOf = (name: string, wanted: unknown): string | undefined => {
    const version = String(isRecord(wanted) ? wanted.version : wanted);
    return [`${name}@${version}`, `/${name}@${version}`, `/${name}/${version}`, version].find((key) => key in entries);
  };
  const withoutPeers = (entry: unknown): object => ({ ...fieldsOf(entry), peerDependencies: undefined });
  const packages = Object.entries(entries).map(([key, entry]): [string, Locked] => {
    const { resolution } = fieldsOf(described[key] ?? described[key.replace(/\(.*/, '')]);
    const name = nameIn(key.replace(/^\//, '').replace(/\/\d.*/, ''));
    return [key, { name, content: JSON.stringify([key, resolution]), needs: needsOf(withoutPeers(entry), keyOf) }];
  });
  const importers = Object.entries(fieldsOf(whole.importers ?? { '.': whole })).map(
    ([folder, entry]) => [folder === '.' ? '' : folder, needsOf(entry, keyOf)] as const,
  );
  return {
    settings: JSON.stringify([documents, whole.settings]),
    packages: new Map(packages),
    importers: new Map(importers),
  };
};

/** Yarn 1's own syntax, as the YAML that later versions write. */
function classicAsYaml(text: string): string {
  return text
    .replace(/^([^\s#].*):\r?$/gm, (_, keys: string) => `? ${JSON.stringify(keys.replaceAll('"', ''))}\n:`)
    .replace(
      /^( +)("[^"]*"|[^\s"]+) (.*?)\r?$/gm,
      (_, indent, key, value: string) => `${indent}${key}: ${value.startsWith('"') ? value : JSON.stringify(value)}`,
    );
}

const yarn: Format = (text, manifests) => {
  const { __metadata, ...entries } = yamlDocuments(/^__metadata:/m.test(text) ? text : classicAsYaml(text))[0] ?? {};
  const keys = new Map<string, string>();
  const byName = new Map<string, string[]>();
  const isMember = (key: string): boolean => String(fieldsOf(entries[key]).resolution).includes('@workspace:');
  for (const key of Object.keys(entries)) {
    for (const descriptor of key.split(', ')) keys.set(descriptor, key);
    if (!isMember(key)) byName.set(nameIn(key), [...(byName.get(nameIn(key)) ?? []), key]);
  }
  const packages = new Map<string, Locked>();
  const keyOf = (name: string, range: unknown): string | undefined => {
    const key = keys.get(`${name}@${String(range)}`) ?? keys.get(`${name}@npm:${String(range)}`);
    if (key !== undefined && isMember(key)) return undefined;
    const all = byName.get(name) ?? [];
    if ((key !== undefined && !all.some((each) => each.includes('@patch:'))) || all.length === 0) return key;
    // `resolutions`, catalogs and patches lead to an entry under another range, so each of that name may be the one.
    packages.set(name, { name, content: '', needs: new Map(all.map((each, index) => [String(index), each])) });
    return name;
  };
  for (const [key, entry] of Object.entries(entries).filter(([key]) => !isMember(key))) {
    const { version, resolution, resolved, integrity, checksum, peerDependencies: _, ...lists } = fieldsOf(entry);
    const content = JSON.stringify([version, resolution, integrity ?? checksum ?? resolved]);
    packages.set(key, { name: nameIn(key), content, needs: needsOf(lists, keyOf) });
  }
  const importers = [...manifests].map(
    ([folder, manifest]) => [folder, needsOf({ ...manifest, peerDependencies: undefined }, keyOf)] as const,
  );
  return { settings: JSON.stringify(fieldsOf(__metadata).version ?? ''), packages, importers: new Map(importers) };
};

const bun: Format = (text) => {
  const whole = fieldsOf(parseJson(text, 'bun.lock', { comments: true }));
  const entries = fieldsOf(whole.packages);
  // A key is the chain of names under which hoisting has left the package.
  const keyFrom = (chain: string, name: string): string | undefined => {
    const key = chain === '' ? name : `${chain}/${name}`;
    if (key in entries) return key;
    return chain === '' ? undefined : keyFrom(chain.replace(/(^|\/)(@[^/]+\/)?[^/]+$/, ''), name);
  };
  const packages = Object.entries(entries).map(([key, entry]): [string, Locked] => {
    const parts: unknown[] = [entry].flat();
    const id = String(parts[0]);
    const content = JSON.stringify([parts.filter((part) => !isRecord(part)), fieldsOf(whole.patchedDependencies)[id]]);
    const isMember = id.includes('@workspace:');
    const lists = isMember ? undefined : parts.find(isRecord);
    return [key, { name: nameIn(id), content, needs: needsOf(lists, (name) => keyFrom(key, name)), isMember }];
  });
  const importers = Object.entries(fieldsOf(whole.workspaces)).map(([folder, entry]) => {
    const chain = folder === '' ? '' : String(fieldsOf(entry).name ?? '');
    return [folder, needsOf(entry, (name) => keyFrom(chain, name))] as const;
  });
  const settings = JSON.stringify([whole.lockfileVersion, whole.configVersion, whole.trustedDependencies]);
  return { settings, packages: new Map(packages), importers: new Map(importers) };
};

/** The lockfiles that can be read, by file name. */
export const formats: Readonly<Record<string, Format>> = {
  'package-lock.json': npm,
  'npm-shrinkwrap.json': npm,
  'pnpm-lock.yaml': pnpm,
  'yarn.lock': yarn,
  'bun.lock': bun,
};
