import semver from 'semver';
import { isRecord } from 'tsbt';
import type { ManagerProgram } from '../../toolkit/package-managers/program.ts';
import type { Fields } from './manifest-file.ts';

const ofBoth = ['bin', 'browser', 'exports', 'imports', 'main', 'module', 'type', 'types', 'typings'];
const ofPnpm = [...ofBoth, 'cpu', 'es2015', 'esnext', 'libc', 'os', 'typesVersions', 'umd:main', 'unpkg'];

/** The fields that a package manager lets `publishConfig` replace. Its others, such as `access`, are for the registry. */
export function replacedFields({ name, version, major }: ManagerProgram): readonly string[] {
  if (name === 'yarn') return major === 1 ? [] : ofBoth;
  if (name !== 'pnpm') return [];
  // A version that is not known is taken for the newest.
  const isAtLeast = (first: string): boolean => semver.gte(semver.valid(version) ?? `${major ?? 999}.999.0`, first);
  return [...ofPnpm, ...(isAtLeast('10.22.0') ? ['engines'] : []), ...(isAtLeast('11.18.0') ? ['name'] : [])];
}

/** Puts the overrides in `publishConfig` at the top level. pnpm moves them there, and Yarn copies them. */
export function applyPublishConfig(manifest: Fields, manager: ManagerProgram): Fields {
  if (!isRecord(manifest.publishConfig)) return manifest;
  const replaced = replacedFields(manager);
  const entries = Object.entries(manifest.publishConfig);
  const overrides = entries.filter(([field]) => replaced.includes(field));
  if (overrides.length === 0) return manifest;
  const rest = entries.filter(([field]) => manager.name === 'yarn' || !replaced.includes(field));
  const result: Record<string, unknown> = {
    ...manifest,
    ...Object.fromEntries(overrides),
    publishConfig: Object.fromEntries(rest),
  };
  if (rest.length === 0) delete result.publishConfig;
  return result;
}

/** One field of a manifest's `publishConfig`. */
export function publishOption(manifest: Fields | undefined, field: string): unknown {
  return isRecord(manifest?.publishConfig) ? manifest.publishConfig[field] : undefined;
}
