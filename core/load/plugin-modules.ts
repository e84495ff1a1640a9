import { join, resolve, sep } from 'node:path';
import { BuildError } from '../error/build-error.ts';
import type { FileReader } from '../file/file-reader.ts';
import { library } from '../file/library.ts';
import { dependencyFields, findPackage, readManifest } from '../file/manifest.ts';
import { isInside, relativePath } from '../file/path.ts';
import { isRecord } from '../file/text.ts';
import { installation } from '../host/installation.ts';

/** A module that exports plugins. */
export interface PluginModule {
  readonly file: string;
  /** The name of its package, if that is used from source and imports of it should be too. */
  readonly standsFor?: string;
}

/** The `*.plugin.ts` files of a folder. */
export function pluginFilesIn(files: FileReader, folder: string): PluginModule[] {
  return files
    .list(folder)
    .filter(({ name, isDirectory }) => !isDirectory && /^[^.].*\.plugin\.m?[jt]s$/.test(name))
    .map(({ name }) => ({ file: join(folder, name) }));
}

/** The folders of the installed packages that the root depends on. */
export function rootDependencies(files: FileReader, root: string): string[] {
  const manifest = readManifest(files, root);
  const names = new Set(dependencyFields.flatMap((field) => Object.keys(manifest?.[field] ?? {})));
  return [...names].sort().flatMap((name) => findPackage(files, root, name) ?? []);
}

/** The source from which a module is compiled, going by the usual layouts: `dist/a.js` comes from `src/a.ts`. */
function sourceOf(files: FileReader, folder: string, module: string): string | undefined {
  const segments = relativePath(folder, module)
    .replace(/\.(m?)js$/, '.$1ts')
    .split('/');
  const tails = segments.map((_, index) => segments.slice(index).join('/'));
  return [tails[0] ?? '', ...tails.flatMap((tail) => [`src/${tail}`, `src/main/typescript/${tail}`, tail])]
    .map((path) => join(folder, path))
    .find((path) => /\.m?ts$/.test(path) && files.hasFile(path));
}

function checkPeerRange(manifest: Record<string, unknown>, file: string): void {
  const range = isRecord(manifest['peerDependencies']) ? manifest['peerDependencies']['tsbt'] : undefined;
  if (typeof range !== 'string' || range === '*' || /^[\w+]+:/.test(range)) return;
  if (library('semver/functions/satisfies.js')(installation.version, range, { includePrerelease: true })) return;
  const name = [manifest['name'], manifest['version']].filter(Boolean).join(' ');
  throw new BuildError(`The plugin package ${name} needs tsbt ${range}, but this is tsbt ${installation.version}.`, {
    position: { file },
    hint: 'Install a version of the one that suits the other.',
  });
}

/** The modules that the package in a folder names in `tsbtPlugins`. A member of the build is used from source. */
export function pluginModulesOf(files: FileReader, root: string, folder: string): PluginModule[] {
  const file = join(folder, 'package.json');
  if (!files.readText(file)?.includes('"tsbtPlugins"')) return [];
  const manifest = files.readJson(file);
  // Another copy of tsbt names its own built-in plugins there.
  if (!isRecord(manifest) || manifest['tsbtPlugins'] === undefined || manifest['name'] === 'tsbt') return [];
  checkPeerRange(manifest, file);
  const isInstalled = relativePath(root, folder).split('/').includes('node_modules') || !isInside(root, folder);
  return [manifest['tsbtPlugins']].flat().map((path: unknown, index) => {
    if (typeof path !== 'string') {
      throw new BuildError('"tsbtPlugins" must be the path of a module, or a list of them.', { position: { file } });
    }
    const module = resolve(folder, path);
    const isLinked = !folder.includes(`${sep}node_modules${sep}`);
    const source = !isInstalled || (isLinked && !files.hasFile(module)) ? sourceOf(files, folder, module) : undefined;
    const standsFor = index === 0 && typeof manifest['name'] === 'string' ? manifest['name'] : undefined;
    if (source) return { file: source, standsFor };
    if (files.hasFile(module)) return { file: module };
    throw new BuildError(`"tsbtPlugins" names ${path}, which does not exist.`, {
      position: { file },
      hint: 'Was the package built before it was packed?',
    });
  });
}
