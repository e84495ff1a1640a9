import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isInside, showPath, type TaskContext } from 'tsbt';
import { isDeclaration } from '../config/source-list.ts';
import type { Compilation } from '../keys.ts';
import { pathList } from './filters.ts';

/** Where a configuration's sources are. */
export interface SourceLayout {
  readonly compilations: readonly Compilation[];
  /** The value of `sources`, to which a build may have added, and from which it may have taken. */
  readonly sources: readonly string[];
  readonly sourceManaged: string;
  /** In `Compile`, the value of `unmanagedSourceDirectories`. Further folders of tests stay where they are. */
  readonly directories?: readonly string[];
  /** In a configuration of tests, the compilations of the main code. */
  readonly main?: readonly Compilation[] | undefined;
}

/** The compilation that takes the sources which no `tsconfig` selects. */
export const leading = (all: readonly Compilation[]): Compilation | undefined =>
  all.find(({ sources }) => sources.length > 0) ?? all[0];

const usualFolders = ['src/main/typescript', 'src'];
const usualTestFolders = ['src/test/typescript', 'test', 'tests'];

function sharedFolder(paths: readonly string[]): string | undefined {
  const [first] = paths;
  return first && foldersUpFrom(dirname(first)).find((folder) => paths.every((path) => isInside(folder, path)));
}

function firstHolding(directory: string, names: readonly string[], paths: readonly string[]): string | undefined {
  return names.map((name) => join(directory, name)).find((folder) => paths.some((path) => isInside(folder, path)));
}

/** The folder that a configuration's hand-written sources start from, and over which others are laid. */
export function rootOf({ compilations, main }: Pick<SourceLayout, 'compilations' | 'main'>, directory: string): string {
  const { options = {}, sources = [] } = leading(compilations) ?? {};
  const taken = new Set(main?.flatMap((each) => each.sources));
  const own = sources.filter((path) => !taken.has(path) && !isDeclaration(path));
  const { rootDir } = options;
  if (!main && typeof rootDir === 'string' && rootDir !== directory && isInside(directory, rootDir)) return rootDir;
  const shared = sharedFolder(own);
  const below = shared !== undefined && shared !== directory && isInside(directory, shared) ? shared : undefined;
  if (!main) {
    // With no rootDir, a file above the shared folder would move all the output.
    const usual = firstHolding(directory, usualFolders, own);
    return (rootDir === undefined ? (below ?? usual) : (usual ?? below)) ?? directory;
  }
  const usual = firstHolding(directory, [...usualTestFolders, ...usualFolders], own);
  return usual ?? below ?? join(directory, own.length > 0 ? '.' : 'test');
}

/**
 * Where the compiler is to see the sources that lie apart from the others: among those, so that each can import the
 * other, and their output goes to the same place. Gives the real paths by those.
 */
export function placeSources(layout: SourceLayout, { project, state, host }: TaskContext): Map<string, string> {
  const origins = new Map<string, string>();
  const listed = new Set(layout.compilations.flatMap(({ sources }) => sources));
  const added = layout.sources.filter((path) => !listed.has(path));
  if (added.length === 0) return origins;
  const { directory } = project;
  const root = rootOf(layout, directory);
  const target = state.build.targetRoot;
  const managed = resolve(directory, layout.sourceManaged);
  const extra = pathList('unmanagedSourceDirectories', layout.directories ?? []).map((each) =>
    resolve(directory, each),
  );
  const laidOver = [
    ...(isInside(target, managed) || !isInside(root, managed) ? [managed] : []),
    ...extra.filter((folder) => !isInside(folder, root) && (root === directory || !isInside(root, folder))),
  ];
  for (const path of added) {
    const folder = laidOver.find((each) => isInside(each, path) && (!isInside(each, root) || !isInside(root, path)));
    if (folder === undefined && !isInside(target, path)) continue;
    const place = join(root, folder === undefined ? basename(path) : relative(folder, path));
    const rival = existsSync(place) ? place : origins.get(place);
    if (rival !== undefined) {
      const [one, other] = [path, rival].map((each) => showPath(each, host.cwd));
      const kind = folder !== undefined && folder !== managed ? 'source' : 'generated source';
      throw new BuildError(`The ${kind} ${one} would take the place of ${other}.`, { hint: 'Rename one of them.' });
    }
    origins.set(place, path);
  }
  return origins;
}
