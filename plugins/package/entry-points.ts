import { isRecord } from 'tsbt';
import { binPaths, packagePath } from './bins.ts';
import type { Fields } from './manifest-file.ts';

function targets(field: unknown): string[] {
  if (typeof field === 'string') return [field];
  return Array.isArray(field) || isRecord(field) ? Object.values(field).flatMap(targets) : [];
}

/** The paths through which other packages import this one. Those from `exports` may hold a `*`. */
export function importedPaths({ exports, main, module, types, typings }: Fields): string[] {
  return [...new Set(targets([exports, types, typings, module, main]).map(packagePath))];
}

/** The files that a manifest points at and that are not among `paths`. */
export function missingEntryPoints(directory: string, manifest: Fields, paths: readonly string[]): string[] {
  const packed = new Set(paths);
  // `main` and `types` may leave out the extension, or name a folder.
  const isThere = (path: string): boolean =>
    packed.has(path) || paths.some((each) => each.startsWith(`${path}.`) || each.startsWith(path.replace(/\/?$/, '/')));
  return [...importedPaths(manifest), ...binPaths(directory, manifest)].filter(
    (path) => path !== '' && !path.includes('*') && !isThere(path),
  );
}
