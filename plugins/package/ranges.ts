import { join, resolve } from 'node:path';
import { BuildError, dependencyFields, didYouMean, isRecord } from 'tsbt';
import type { Catalogs } from '../workspace/index.ts';
import { type Fields, stringEntries } from './manifest-file.ts';

/** A project of the build, as the manifests of the others may refer to it. */
export interface Sibling {
  readonly directory: string;
  /** The name in its `package.json`, by which the others know it. */
  readonly sourceName: string;
  /** The version in its `package.json`. */
  readonly sourceVersion: string | undefined;
  /** Its `name` setting, by which `dependsOn` makes it importable. */
  readonly importName: string;
  /** The name that it is packed under. */
  readonly name: string;
  /** The version that it is packed under. */
  readonly version: string;
}

/** Where a manifest lies, and what its ranges may refer to. */
export interface Surroundings {
  readonly directory: string;
  readonly root: string;
  readonly siblings: readonly Sibling[];
  readonly catalogs: Catalogs;
}

/** Replaces the `workspace:`, `catalog:` and `jsr:` ranges, which no registry's client resolves. */
export function rewriteRanges(manifest: Fields, place: Surroundings): Fields {
  const rewritten = { ...manifest };
  for (const field of dependencyFields) {
    const original = manifest[field];
    if (!isRecord(original)) continue;
    const ranges = stringEntries(original).map(([name, range]) => {
      const listed = fromCatalog(name, range, place);
      return [name, fromJsr(name, fromWorkspace(name, listed, place))];
    });
    rewritten[field] = { ...original, ...Object.fromEntries(ranges) };
  }
  return rewritten;
}

function fromCatalog(name: string, range: string, place: Surroundings): string {
  if (!range.startsWith('catalog:')) return range;
  const catalogName = range.slice('catalog:'.length).trim() || 'default';
  const catalog = new Map(Object.entries(place.catalogs)).get(catalogName);
  if (catalog && Object.hasOwn(catalog, name)) return catalog[name]!;
  const [cause, suggestion] = catalog
    ? [`the catalog "${catalogName}" does not list it`, didYouMean(name, Object.keys(catalog))]
    : [`there is no catalog "${catalogName}"`, didYouMean(catalogName, Object.keys(place.catalogs))];
  throw new BuildError(`The range of ${name} is "${range}", but ${cause}.`, {
    position: { file: join(place.directory, 'package.json') },
    hint: suggestion ?? `Add ${name} to that catalog, or give it a version range.`,
  });
}

function fromWorkspace(name: string, range: string, place: Surroundings): string {
  // A peer's range may offer alternatives: `workspace:^ || ^1.0.0`.
  if (range.includes('||') && range.includes('workspace:')) {
    const isAlias = /^workspace:(?:@[^/]+\/)?[^@/|]+@/.test(range);
    if (isAlias) return `npm:${range.slice('workspace:'.length)}`;
    return range
      .split('||')
      .map((alternative) => fromWorkspace(name, alternative.trim(), place))
      .join(' || ');
  }
  if (!range.startsWith('workspace:')) return range;
  const reference = range.slice('workspace:'.length);
  const [, alias, wanted = ''] = /^(?:((?:@[^/]+\/)?[^@/]+)@)?(.*)$/s.exec(reference) ?? [];
  const isPath = wanted.includes('/') || wanted === '.' || wanted === '..';
  const takesVersion = isPath || /^(?:[*^~]|[<>]=?)?$/.test(wanted);
  const target = alias ?? name;
  const sibling = isPath ? siblingAt(wanted, place) : siblingNamed(target, place);
  if (sibling === undefined && takesVersion) {
    throw new BuildError(`The range of ${name} is "${range}", but the build has no such project.`, {
      position: { file: join(place.directory, 'package.json') },
      hint:
        didYouMean(
          target,
          place.siblings.map(({ sourceName }) => sourceName),
        ) ?? 'Add it to the workspace, or give it a version range.',
    });
  }
  const operator = isPath || wanted === '*' ? '' : wanted;
  const published = sibling && takesVersion ? `${operator}${sibling.version}` : wanted;
  const packedName = sibling?.name ?? target;
  return packedName === name ? published : `npm:${packedName}@${published}`;
}

function siblingNamed(name: string, { siblings }: Surroundings): Sibling | undefined {
  return siblings.find(({ sourceName }) => sourceName === name) ?? siblings.find((sibling) => sibling.name === name);
}

/** pnpm's paths start with a dot and lead from the package; Yarn's and Bun's lead from the root. */
function siblingAt(path: string, { directory, root, siblings }: Surroundings): Sibling | undefined {
  const wanted = resolve(path.startsWith('.') ? directory : root, path);
  return siblings.find((sibling) => sibling.directory === wanted);
}

/** JSR serves `@scope/name` to npm clients as `@jsr/scope__name`. */
function fromJsr(name: string, range: string): string {
  if (!range.startsWith('jsr:')) return range;
  const reference = range.slice('jsr:'.length);
  const full = reference.startsWith('@') ? reference : `${name}@${reference}`;
  return `npm:${full.replace(/^@([^/]+)\//, '@jsr/$1__').replace(/@$/, '')}`;
}
