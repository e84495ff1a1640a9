import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isInside, readText, showPath, type TaskContext } from 'tsbt';
import { withSlashes } from './config/source-list.ts';
import type { Job } from './incremental/job.ts';
import type { Compilation } from './keys.ts';

/** What `compile` works from. */
export interface CompileInputs {
  readonly compilations: readonly Compilation[];
  /** The value of `sources`, to which a build may have added, and from which it may have taken. */
  readonly sources: readonly string[];
  /** What the compilations would compile if left alone. */
  readonly unmanaged: readonly string[];
  readonly sourceManaged: string;
  /** In `Test`, the generated sources of the main code, which tests may import. */
  readonly main?: {
    readonly managed: readonly string[];
    readonly sourceManaged: string;
    readonly compilations: readonly Compilation[];
  };
}

/** The folder that a compilation's sources are taken to start from. */
function sourceRoot({ options, sources }: Compilation, directory: string): string {
  if (typeof options.rootDir === 'string' && isInside(directory, options.rootDir) && options.rootDir !== directory) {
    return options.rootDir;
  }
  const [first] = sources;
  const shared =
    first && foldersUpFrom(dirname(first)).find((folder) => sources.every((path) => isInside(folder, path)));
  return shared && isInside(directory, shared) ? shared : directory;
}

/**
 * Where the compiler is to see generated files that lie apart from the hand-written sources: among those, so that each
 * can import the other, and their output goes to the same place. Gives the real paths by those.
 */
function placeGenerated(
  paths: readonly string[],
  managed: string,
  root: string,
  context: TaskContext,
): Map<string, string> {
  const target = join(context.state.build.root, 'target');
  const liesApart = (path: string): boolean =>
    isInside(target, path) || (isInside(managed, path) && !isInside(root, path));
  const origins = new Map<string, string>();
  for (const path of paths.filter(liesApart)) {
    const place = join(root, isInside(managed, path) ? relative(managed, path) : basename(path));
    const rival = existsSync(place) ? place : origins.get(place);
    if (rival !== undefined) {
      const [generated, other] = [path, rival].map((each) => showPath(each, context.host.cwd));
      throw new BuildError(`The generated source ${generated} would take the place of ${other}.`, {
        hint: 'Rename one of them.',
      });
    }
    origins.set(place, path);
  }
  return origins;
}

/** The work for the compiler, and the real path of each generated file by the path at which the compiler sees it. */
export function jobsOf(
  owner: string,
  inputs: CompileInputs,
  context: TaskContext,
): { jobs: Job[]; origins: Map<string, string> } {
  const { compilations, main } = inputs;
  const { directory } = context.project;
  const [wanted, usual] = [new Set(inputs.sources), new Set(inputs.unmanaged)];
  const listed = new Set(compilations.flatMap(({ sources }) => sources));
  const added = inputs.sources.filter((path) => !listed.has(path));
  const leading = (some: readonly Compilation[]): Compilation | undefined =>
    some.find(({ sources }) => sources.length > 0) ?? some[0];
  const place = (paths: readonly string[], managed: string, within: Compilation | undefined): Map<string, string> =>
    paths.length > 0 && within
      ? placeGenerated(paths, resolve(directory, managed), sourceRoot(within, directory), context)
      : new Map();
  const first = leading(compilations);
  const own = place(added, inputs.sourceManaged, first);
  const origins = new Map([
    ...own,
    ...(main ? place(main.managed, main.sourceManaged, leading(main.compilations)) : []),
  ]);
  const overlay = Object.fromEntries([...origins].map(([path, origin]) => [path, readText(origin)]));
  const moved = new Set(own.values());
  const extra = [...added.filter((path) => !moved.has(path)), ...own.keys()];

  const jobs = compilations.flatMap((compilation, index): Job[] => {
    const { tsconfig, overrides, references } = compilation;
    // A second run over the same sources, as for another module format, needs the generated ones too.
    const takesExtra = compilation === first || compilation.sources.some((path) => path === first?.sources[0]);
    const kept = compilation.sources.filter((path) => wanted.has(path) || !usual.has(path));
    const roots = takesExtra ? [...kept, ...extra] : kept;
    if (roots.length === 0) return [];
    const config = {
      ...(tsconfig !== undefined && { extends: withSlashes(tsconfig) }),
      compilerOptions: overrides,
      files: roots.map(withSlashes),
      include: [],
      references: references.map((path) => ({ path: withSlashes(path) })),
    };
    const configFile = join(tsconfig === undefined ? directory : dirname(tsconfig), 'tsconfig.tsbt.json');
    const id = `${directory}\0${context.project.id}\0${owner}\0${index}`;
    return [{ compilation, roots: new Set(roots), spec: { id, config, configFile, tsconfig, overlay } }];
  });
  return { jobs, origins };
}
