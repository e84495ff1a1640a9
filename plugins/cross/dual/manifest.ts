import { posix } from 'node:path';
import { isRecord } from 'tsbt';
import type { ModuleFormat } from '../../typescript/index.ts';
import { forEitherLoader, manifestTypes, mapTargets, otherFormat, targetsOf, type Fields } from './conditions.ts';

/** The second format of a package. Paths are those in the tarball, with no `./`. */
export interface SecondFormat {
  readonly format: ModuleFormat;
  /** The paths that its files have in a package of that format alone. */
  readonly paths: readonly string[];
}

const plain = (path: string): string => posix.normalize(path);

/**
 * Where the second format has a file: `dist/index.js` becomes `dist-cjs/index.js`. At the same depth, paths that lead
 * out of the folder still hold, such as those of source maps.
 */
export function movedPath(path: string, { format, paths }: SecondFormat): string {
  const hasFolders = paths.every((each) => each.includes('/'));
  return hasFolders ? plain(path).replace(/\/|$/, `-${format}$&`) : `${format}/${plain(path)}`;
}

/** The folders that the second format has to itself. */
export function foldersOf(second: SecondFormat): string[] {
  return [...new Set(second.paths.map((path) => movedPath(path, second).split('/')[0] ?? ''))];
}

/** Whether a path, or a pattern with a `*`, names a file of the second format. */
function isAmong(target: string, { paths }: SecondFormat): boolean {
  const [start = '', end] = plain(target).split('*');
  return paths.some((path) => (end === undefined ? path === start : path.startsWith(start) && path.endsWith(end)));
}

/** A target of `exports` or `imports` as the second format has it. */
export const movedTarget = (target: string, second: SecondFormat): string =>
  isAmong(target, second) ? `./${movedPath(target, second)}` : target;

/** The file that a `main` means, which may leave out the extension or name a folder. */
function mainFile({ main = 'index.js' }: Fields, second: SecondFormat): string | undefined {
  const candidates = [`${main}`, `${main}.js`, `${main}/index.js`].map(plain);
  return candidates.find((path) => second.paths.includes(path));
}

/** A package's `exports` by subpath. One that has none exports its `main`, and lets any file be imported. */
function subpathsOf(manifest: Fields, second: SecondFormat): Fields {
  const { exports, types = manifest['typings'] } = manifest;
  if (isRecord(exports) && Object.keys(exports).some((name) => name.startsWith('.'))) return exports;
  if (exports !== undefined) return { '.': exports };
  const main = mainFile(manifest, second);
  const entry = typeof types === 'string' ? { types: `./${plain(types)}`, default: `./${main}` } : `./${main}`;
  const folders = new Set(second.paths.flatMap((path) => (path.endsWith('.js') && /^[^/]+\//.exec(path)?.[0]) || []));
  const deep = [...folders].map((folder) => [`./${folder}*.js`, `./${folder}*.js`]);
  return { ...(main && { '.': entry }), ...Object.fromEntries(deep), './*': './*' };
}

/** A target with its declarations named, as the first condition, wherever they lie beside the code. */
function withTypes(value: unknown, second: SecondFormat): unknown {
  const conditions = typeof value === 'string' ? { default: value } : value;
  if (!isRecord(conditions)) return value;
  const code = conditions['default'];
  if (isRecord(code) && Object.keys(conditions).length === 1) return withTypes(code, second);
  const beside = typeof code === 'string' && code.endsWith('.js') ? code.replace(/js$/, 'd.ts') : undefined;
  const types = conditions['types'] ?? (beside && isAmong(beside, second) ? beside : undefined);
  return types === undefined ? value : { types, ...conditions };
}

/** For tools that do not read `exports`, and load CommonJS: the entry point and the declarations of each subpath. */
function legacyFields(manifest: Fields, exports: Fields): Fields {
  const pathOf = (subpath: string, condition: string, ending: string): string | undefined => {
    const value = exports[subpath];
    const chosen = isRecord(value) ? value[condition] : undefined;
    const targets = [...targetsOf(isRecord(chosen) ? chosen['default'] : []), ...targetsOf(chosen)];
    return targets.find((path) => path.endsWith(ending));
  };
  const [main, types] = ['.js', '.d.ts'].map((ending) => pathOf('.', 'require', ending));
  const subpaths = Object.keys(manifest['exports'] === undefined ? {} : exports).flatMap((subpath) => {
    const target = exports[subpath];
    // JSON is its own declaration.
    const data = typeof target === 'string' && target.endsWith('.json') && target !== subpath ? target : undefined;
    const declarations = subpath === '.' ? undefined : (pathOf(subpath, 'require', '.d.ts') ?? data);
    // A wide pattern is tried on `types` as well, which the second path lets through.
    return declarations ? [[subpath.slice(2), subpath === './*' ? [declarations, './*'] : [declarations]]] : [];
  });
  return {
    ...(main && { main, module: pathOf('.', 'import', '.js') }),
    ...(types && { [manifest['typings'] && !manifest['types'] ? 'typings' : 'types']: types }),
    ...(subpaths.length > 0 && !manifest['typesVersions'] && { typesVersions: { '*': Object.fromEntries(subpaths) } }),
  };
}

/** The manifest of a package that has a second format: each subpath has `import` and `require`, each with its types. */
export function dualManifest(manifest: Fields, second: SecondFormat): Fields {
  const split = (value: unknown): unknown => {
    const isCode = (target: string): boolean => /(\.js|\*)$/.test(target) && !target.startsWith('./*');
    const hasCode = targetsOf(value).some(
      (target) => (isCode(target) || target.endsWith('.js')) && isAmong(target, second),
    );
    if (!hasCode) return value;
    const first = withTypes(forEitherLoader(value), second);
    const moved = mapTargets(first, (target) => movedTarget(target, second));
    return second.format === 'cjs' ? { import: first, require: moved } : { import: moved, require: first };
  };
  const subpaths = Object.entries(subpathsOf(manifest, second));
  const exports = Object.fromEntries(subpaths.map(([subpath, value]) => [subpath, split(value)]));
  const { files } = manifest;
  return {
    ...manifest,
    type: manifestTypes[otherFormat(second.format)],
    ...legacyFields(manifest, exports),
    exports,
    ...(Array.isArray(files) && { files: [...files, ...foldersOf(second)] }),
  };
}

/** The `package.json` that gives a folder of the second format its `type`. It hides the package's own from the folder. */
export function folderManifest(manifest: Fields, second: SecondFormat, folder: string): Fields {
  const within = (target: string): string | null => {
    if (!target.startsWith('./')) return target;
    const path = posix.relative(folder, movedPath(target, second));
    return path.startsWith('..') ? null : `./${path}`;
  };
  const { imports, sideEffects } = manifest;
  return {
    type: manifestTypes[second.format],
    ...(sideEffects === false && { sideEffects }),
    ...(imports !== undefined && { imports: mapTargets(imports, within) }),
  };
}
