import { isRecord } from 'tsbt';
import type { Fields } from './manifest-file.ts';

/** The fields that `publishConfig` may replace. Its others, such as `access`, are for the registry. */
const replaceable = new Set([
  'bin',
  'browser',
  'cpu',
  'engines',
  'es2015',
  'esnext',
  'exports',
  'imports',
  'libc',
  'main',
  'module',
  'os',
  'type',
  'types',
  'typesVersions',
  'typings',
  'umd:main',
  'unpkg',
]);

/** Moves the overrides in `publishConfig` to the top level, as pnpm does and npm does not. */
export function applyPublishConfig(manifest: Fields): Fields {
  if (!isRecord(manifest.publishConfig)) return manifest;
  const entries = Object.entries(manifest.publishConfig);
  const overrides = entries.filter(([field]) => replaceable.has(field));
  if (overrides.length === 0) return manifest;
  const rest = entries.filter(([field]) => !replaceable.has(field));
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
