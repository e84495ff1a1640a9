import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import packlist, { type Edge, type Tree } from 'npm-packlist';
import { BuildError, foldersUpFrom, isInside, requireUtf8 } from 'tsbt';
import type { ManagerProgram } from '../../toolkit/package-managers/program.ts';
import { binPaths } from './bins.ts';
import { type Bundle, findBundles } from './bundles.ts';
import type { Mapping } from './keys.ts';
import { type Fields, stringItems } from './manifest-file.ts';

/**
 * Lists what `npm pack` would take from a folder with this manifest, in npm's order.
 *
 * @param workspaceRoot The root of the npm workspace that the folder is a member of, if any. The
 *   ignore files from there down apply too.
 */
export async function listPackage(
  directory: string,
  manifest: Fields,
  manager: ManagerProgram,
  workspaceRoot?: string,
): Promise<Mapping[]> {
  checkFilesField(directory, manifest);
  // Longest first, so that a file is matched to the innermost package that holds it.
  const bundles = findBundles(directory, manifest).sort((a, b) => b.directory.length - a.directory.length);
  const edgesOut = new Map(bundles.map((bundle) => [bundle.path, edgeTo(bundle)]));
  const tree: Tree = {
    path: directory,
    package: { ...fileRules(directory, manifest), bundleDependencies: [...edgesOut.keys()] },
    isProjectRoot: true,
    edgesOut,
  };
  const isMember = workspaceRoot !== undefined && workspaceRoot !== directory;
  const paths = await listerOf(manager)(tree, isMember ? { prefix: workspaceRoot, workspaces: [directory] } : {});
  requireUtf8(ignoreFilesFor(paths, directory, manifest, workspaceRoot), 'npm or git');
  return paths.map((path) => {
    const source = resolve(directory, path);
    const isOwn = !/^(?:\.\.|node_modules)\//.test(path);
    const bundle = isOwn ? undefined : bundles.find((each) => isInside(each.directory, source));
    const inner = relative(bundle?.directory ?? directory, source)
      .split(sep)
      .join('/');
    return [source, posix.join(bundle?.path ?? '', inner)];
  });
}

/**
 * npm 12 reads `files` as globs from the package's folder, and leaves more out. Its library needs a newer Node.js than
 * tsbt does, so it is taken from that npm.
 */
function listerOf({ name, major, execPath }: ManagerProgram): typeof packlist {
  const own =
    name === 'npm' && major === 12 && execPath ? resolve(execPath, '../../node_modules/npm-packlist') : undefined;
  return own && existsSync(own) ? createRequire(import.meta.url)(own) : packlist;
}

/** The ignore files that had a say in a list. One that npm misreads would let what it names into the package. */
function ignoreFilesFor(paths: readonly string[], directory: string, { files }: Fields, root = directory): string[] {
  const parents = new Set(paths.map((path) => dirname(resolve(directory, path))));
  const applies = (folder: string): boolean =>
    isInside(root, folder) && !(Array.isArray(files) && isInside(folder, directory));
  return [...new Set([...parents].flatMap(foldersUpFrom))]
    .filter(applies)
    .flatMap((folder) => ['.npmignore', '.gitignore'].map((name) => join(folder, name)).find(existsSync) ?? []);
}

function edgeTo({ directory, manifest, isLink }: Bundle): Edge {
  const rules = fileRules(directory, manifest);
  const target = { path: directory, package: rules, isProjectRoot: false, edgesOut: new Map() };
  return { to: { path: directory, isLink, target } };
}

/** The fields that decide a package's files, normalized as npm does before it lists them. */
function fileRules(directory: string, manifest: Fields): Fields {
  const { files, main, browser, patchedDependencies } = manifest;
  return {
    files: Array.isArray(files) ? stringItems(files) : undefined,
    main,
    browser,
    patchedDependencies,
    bin: { ...binPaths(directory, manifest) },
  };
}

function checkFilesField(directory: string, { files }: Fields): void {
  if (files === undefined || files === null) return;
  if (Array.isArray(files) && files.every((pattern) => typeof pattern === 'string')) return;
  throw new BuildError(`"files" must be a list of patterns, not ${JSON.stringify(files)}.`, {
    position: { file: join(directory, 'package.json') },
    hint: 'For example: "files": ["dist"]',
  });
}
