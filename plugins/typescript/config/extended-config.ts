import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, readJson } from 'tsbt';
import { isFile } from './disk.ts';

function targetsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  if (Array.isArray(value)) return value.flatMap(targetsOf);
  if (!isRecord(value)) return [];
  return Object.entries(value).flatMap(([condition, target]) =>
    /^(types|require|node|default)$/.test(condition) ? targetsOf(target) : [],
  );
}

function exported(exports: unknown, subpath: string): string[] {
  const isMap = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith('.'));
  const map: Record<string, unknown> = isMap ? exports : { '.': exports };
  if (subpath in map) return targetsOf(map[subpath]);
  return Object.keys(map)
    .sort((a, b) => b.indexOf('*') - a.indexOf('*'))
    .flatMap((key) => {
      const [before = '', after] = key.split('*');
      if (after === undefined || !subpath.startsWith(before) || !subpath.endsWith(after)) return [];
      const middle = subpath.slice(before.length, subpath.length - after.length);
      return targetsOf(map[key]).map((target) => target.split('*').join(middle));
    });
}

/**
 * The file that a `tsconfig` means when it extends a package. Node.js's resolver is no use here: it has other
 * defaults, and in a server it would remember its answers after an install.
 */
export function findExtendedConfig(folders: readonly string[], specifier: string): string | undefined {
  const [, name = '', rest = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
  for (const folder of folders) {
    const directory = join(folder, 'node_modules', name);
    if (!existsSync(directory)) continue;
    const manifestFile = join(directory, 'package.json');
    const manifest = isFile(manifestFile) ? readJson(manifestFile) : {};
    const { exports, tsconfig } = isRecord(manifest) ? manifest : {};
    const candidates = exports
      ? exported(exports, `.${rest}`)
      : [...(rest ? [rest, `${rest}.json`] : targetsOf(tsconfig)), `${rest}/tsconfig.json`];
    const found = candidates
      .map((path) => join(directory, path))
      .find((path) => path.endsWith('.json') && isFile(path));
    if (found) return realpathSync(found);
  }
  return undefined;
}
