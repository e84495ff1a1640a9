import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { BuildError, isRecord, name, version } from 'tsbt';
import type { Definition, Manifest, Project, SettingKey, Values } from 'tsbt';
import { description, developers, homepage, keywords, licenses, organization, scmInfo } from './keys.ts';
import type { Developer, ScmInfo } from './keys.ts';
import type { Fields } from './manifest-file.ts';

/** How one key corresponds to fields of a manifest. */
interface Correspondence {
  readonly name: string;
  /** The key's definition from a manifest, if that has a value for it. */
  define(manifest: Manifest): Definition | undefined;
  /** The fields to change, where the build's value is not the manifest's. `undefined` removes a field. */
  changes(value: unknown, manifest: Manifest): Fields;
}

type Holder<T> = SettingKey<T> | SettingKey<T | undefined>;

interface Shape<T> {
  readonly expected: string;
  readonly accepts: (value: unknown) => value is T;
}

const text: Shape<string> = { expected: 'a string', accepts: (value) => typeof value === 'string' };
const repository: Shape<ScmInfo> = {
  expected: 'a URL, or an object with a "url"',
  accepts: (value): value is ScmInfo => text.accepts(isRecord(value) ? value['url'] : value),
};
const person: Shape<Developer> = {
  expected: 'a name, or an object with a "name"',
  accepts: (value): value is Developer => text.accepts(isRecord(value) ? value['name'] : value),
};

function listOf<T>({ expected, accepts }: Shape<T>): Shape<readonly T[]> {
  return {
    expected: `a list, each item ${expected}`,
    accepts: (value): value is readonly T[] => Array.isArray(value) && value.every(accepts),
  };
}

const nonEmpty = <T>(list: readonly T[]): readonly T[] | undefined => (list.length > 0 ? list : undefined);

function correspondence<T>(
  key: Holder<T>,
  { expected, accepts }: Shape<T>,
  read: (manifest: Manifest) => unknown,
  write: (value: T | undefined) => Fields,
): Correspondence {
  return {
    name: key.name,
    define(manifest) {
      const value = read(manifest);
      return accepts(value) ? key.set(value) : undefined;
    },
    changes(value, manifest) {
      const original = read(manifest);
      const isUnset = value === undefined || isDeepStrictEqual(value, []);
      // A field in a form that the key cannot hold, such as an old `license` object, stays as it was written.
      if (isDeepStrictEqual(value, original) || (isUnset && !accepts(original))) return {};
      if (value === undefined || accepts(value)) return write(value);
      throw new BuildError(`${key.name} must be ${expected}, but is ${JSON.stringify(value)}.`);
    },
  };
}

function sameName<T>(key: Holder<T>, shape: Shape<T>, field = key.name): Correspondence {
  return correspondence(
    key,
    shape,
    (manifest) => manifest[field],
    (value) => ({ [field]: value }),
  );
}

const scopeOf = (name: string | undefined): string | undefined => /^@([^/]+)\//.exec(name ?? '')?.[1];

const optional = [
  sameName(description, text),
  sameName(keywords, listOf(text)),
  sameName(homepage, text),
  sameName(scmInfo, repository, 'repository'),
  correspondence(
    licenses,
    listOf(text),
    ({ license }) => [license],
    (list) => ({ license: list && list.length > 1 ? `(${list.join(' OR ')})` : list?.[0] }),
  ),
  correspondence(
    developers,
    listOf(person),
    ({ author, contributors }) => nonEmpty([author ?? [], contributors ?? []].flat()),
    (list) => {
      const [author, ...others] = list ?? [];
      return { author, contributors: nonEmpty(others) };
    },
  ),
];
const all = [sameName(name, text), sameName(version, text), ...optional];

/** What the metadata keys are where neither a manifest nor the build says anything. */
export const metadataDefaults = [
  ...[organization, description, homepage, scmInfo].map((key) => key.set(undefined)),
  ...[keywords, licenses, developers].map((key) => key.set([])),
];

/** Starts the metadata keys from a project's manifest. Those that it lacks delegate to `ThisBuild`. */
export function metadataOf({ manifest, directory }: Project): Definition[] {
  if (!manifest) return [];
  const position = { file: join(directory, 'package.json') };
  const scope = scopeOf(manifest.name);
  return [...optional.flatMap((each) => each.define(manifest) ?? []), ...(scope ? [organization.set(scope)] : [])].map(
    (definition) => ({ ...definition, position }),
  );
}

/** The name that a project is packed under, given its `name` and its `organization`. */
export function packedName(name: string, scope: unknown, manifest: Manifest | undefined): string {
  // Whoever sets only `name` has said all of it.
  if (!scope || scope === scopeOf(manifest?.name) || typeof name !== 'string') return name;
  if (typeof scope !== 'string' || !/^@?[a-z\d~-][a-z\d._~-]*$/.test(scope)) {
    throw new BuildError(`organization must be an npm scope, but is ${JSON.stringify(scope)}.`, {
      hint: 'Use lower-case letters, digits and hyphens, as in "acme". A company\'s full name belongs in developers.',
    });
  }
  return `@${scope.replace('@', '')}/${name.replace(/^@[^/]+\//, '')}`;
}

/** The metadata keys, as inputs. */
export const metadata = { name, organization, version, description, keywords, homepage, scmInfo, licenses, developers };

/** The fields in which the values of {@link metadata} differ from a manifest. */
export function changedFields(values: Values<typeof metadata>, manifest: Manifest = {}): Fields {
  const byName = new Map<string, unknown>(Object.entries(values));
  byName.set(name.name, packedName(values.name, values.organization, manifest));
  return Object.assign({}, ...all.map((each) => each.changes(byName.get(each.name), manifest)));
}
