import { join } from 'node:path';
import semver from 'semver';
import { BuildError, dependencyFields, isRecord } from 'tsbt';
import type { ManagerProgram } from '../../toolkit/package-managers/program.ts';
import { type Fields, stringEntries } from './manifest-file.ts';
import { applyPublishConfig } from './publish-config.ts';
import { rewriteRanges, type Sibling, type Surroundings } from './ranges.ts';

/** What the build says about a package, on top of its `package.json`. */
export interface Overlay extends Surroundings {
  /** The fields that the build has given other values, such as `name` and `version`. `undefined` removes one. */
  readonly fields: Fields;
  /** The projects that it depends on in any way. */
  readonly linked: readonly Sibling[];
  /** The projects that `dependsOn` says it needs at run time. */
  readonly declared: readonly Sibling[];
  /** The projects that it needs at build time only, whatever its `package.json` says. */
  readonly internal: readonly Sibling[];
  /** Whose rules say which fields `publishConfig` replaces. */
  readonly manager: ManagerProgram;
}

const runtimeFields = dependencyFields.filter((field) => field !== 'devDependencies');

/** The manifest that goes into the tarball. */
export function packedManifest(source: Fields, overlay: Overlay): Fields {
  const own = Object.fromEntries(
    Object.entries({ ...source, ...overlay.fields }).filter(([, value]) => value !== undefined),
  );
  const resolved = rewriteRanges(followSiblings(withoutSiblings(own, overlay.internal), overlay.linked), overlay);
  const complete = addDependencies(resolved, overlay.declared);
  // A name that the build gives outranks that of `publishConfig`.
  const { name } = overlay.fields;
  return { ...applyPublishConfig(complete, overlay.manager), ...(name !== undefined && { name }) };
}

function withoutSiblings(manifest: Fields, siblings: readonly Sibling[]): Fields {
  const result = { ...manifest };
  for (const field of siblings.length > 0 ? dependencyFields : []) {
    const ranges = stringEntries(manifest[field]);
    const kept = ranges.filter(([name]) => !siblings.some(({ sourceName }) => sourceName === name));
    if (kept.length > 0) result[field] = Object.fromEntries(kept);
    else if (ranges.length > 0) delete result[field];
  }
  return result;
}

/** Keeps a plain range pointing at its sibling when the build gives that another name or version. */
function followSiblings(manifest: Fields, linked: readonly Sibling[]): Fields {
  const result = { ...manifest };
  for (const field of dependencyFields) {
    const ranges = manifest[field];
    if (!isRecord(ranges)) continue;
    const moved = stringEntries(ranges).flatMap(([name, range]) => {
      const sibling = linked.find(({ sourceName }) => sourceName === name);
      if (!sibling || semver.validRange(range) === null) return [];
      const isLeftBehind = sibling.version !== sibling.sourceVersion && !semver.satisfies(sibling.version, range);
      const next = isLeftBehind ? `${/^[\^~]/.exec(range)?.[0] ?? ''}${sibling.version}` : range;
      return [[name, sibling.name === name ? next : `npm:${sibling.name}@${next}`]];
    });
    result[field] = { ...ranges, ...Object.fromEntries(moved) };
  }
  return result;
}

function addDependencies(manifest: Fields, declared: readonly Sibling[]): Fields {
  const listed = new Set(runtimeFields.flatMap((field) => stringEntries(manifest[field]).map(([name]) => name)));
  const missing = declared
    .filter(({ importName }) => !listed.has(importName))
    .map(({ importName, name, version }) => [importName, name === importName ? version : `npm:${name}@${version}`]);
  if (missing.length === 0) return manifest;
  const { dependencies } = manifest;
  return { ...manifest, dependencies: { ...(isRecord(dependencies) && dependencies), ...Object.fromEntries(missing) } };
}

/** Whether npm accepts a text as a package's name. Such a name is also safe as a relative path. */
export function isPackageName(name: string): boolean {
  return /^(?:@[\w~!*'()-][\w.~!*'()-]*\/[\w~!*'()-]|[a-z\d~!*'()-])[\w.~!*'()-]*$/i.test(name);
}

/** A manifest's name and version. It refuses those that no package manager would install. */
export function identityOf(directory: string, { name, version }: Fields): { name: string; version: string } {
  const wrong = (field: string, value: unknown, example: string): BuildError =>
    new BuildError(`${JSON.stringify(value)} cannot be the ${field} of a package.`, {
      hint: `Give it one such as "${example}", in ${join(directory, 'package.json')} or with ${field}.set(...).`,
    });
  if (typeof name !== 'string' || !isPackageName(name)) throw wrong('name', name, 'my-library');
  if (typeof version !== 'string' || semver.valid(version, true) === null) throw wrong('version', version, '1.0.0');
  return { name, version: version.trim() };
}
