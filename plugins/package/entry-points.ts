import { isRecord } from 'tsbt';
import { packagePath } from './bins.ts';
import type { Fields } from './manifest-file.ts';

/** The conditions that runtimes, bundlers and the compiler go by. Others, such as `source`, serve a package's own build. */
const usualCondition =
  /^(?:\.|types(?:$|@)|(?:default|import|require|node|node-addons|module|module-sync|browser|deno|bun|worker|workerd|production|react-native|react-server)$)/;

function targets(field: unknown): string[] {
  if (typeof field === 'string') return [field];
  if (Array.isArray(field)) return field.flatMap(targets);
  return Object.entries(isRecord(field) ? field : {}).flatMap(([key, value]) =>
    usualCondition.test(key) ? targets(value) : [],
  );
}

/** What may be left off `main` and `types`. */
const endings = ['.js', '.json', '.node', '.d.ts', '.ts'].flatMap((extension) => [extension, `/index${extension}`]);

/**
 * The files that a manifest points at and that are not among `paths`.
 *
 * @param commands The files of its commands.
 */
export function missingEntryPoints(manifest: Fields, commands: readonly string[], paths: readonly string[]): string[] {
  const { exports, main, module, types, typings } = manifest;
  const packed = new Set(paths);
  const isExported = (path: string): boolean => {
    const [start = '', ...rest] = path.split('*');
    // A pattern needs one match, and so does a whole folder.
    return rest.length > 0 || path.endsWith('/')
      ? paths.some((each) => each.startsWith(start) && each.endsWith(rest.at(-1) ?? ''))
      : packed.has(path);
  };
  const isResolved = (path: string): boolean =>
    ['', ...endings, '/package.json'].some((ending) => packed.has(packagePath(path + ending)));
  const missing = [
    ...targets(exports)
      .map(packagePath)
      .filter((path) => !isExported(path)),
    ...targets([types, typings, module, main])
      .map(packagePath)
      .filter((path) => !isResolved(path)),
    ...commands.filter((path) => !packed.has(path)),
  ];
  return [...new Set(missing)].filter((path) => path !== '');
}
