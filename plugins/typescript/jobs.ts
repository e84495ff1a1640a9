import { existsSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { readText, type TaskContext } from 'tsbt';
import { isDeclaration, withSlashes } from './config/source-list.ts';
import type { Job } from './incremental/job.ts';
import type { Compilation, CompilerOptions, OutputTransformer, Overlay } from './keys.ts';
import { leading, placeSources, type SourceLayout } from './sources/placement.ts';

/** What `compile` works from. */
export interface CompileInputs extends SourceLayout {
  /** What is laid among other sources that these may import: the main code's, and those of dependencies. */
  readonly inherited: Overlay;
  /** In a configuration of tests, the sources of the main code. */
  readonly mainSources?: readonly string[];
  /** The project's `target`, if the declarations of what is laid over are to be written there for editors. */
  readonly target?: string;
  readonly transformers?: readonly OutputTransformer[];
}

const isReadable = (path: string): boolean => /\.([cm]?[jt]s|[jt]sx|json)$/.test(path);

/** Whether a file that no `tsconfig` selects is compiled even if nothing imports it. */
function isRoot(path: string, { allowJs, checkJs, composite, resolveJsonModule }: CompilerOptions): boolean {
  if (path.endsWith('.json')) return composite === true && resolveJsonModule === true;
  return /\.([cm]?ts|tsx)$/.test(path) || ((allowJs ?? checkJs) === true && isReadable(path));
}

/** `rootDirs` shows an editor the folders that are laid over. Through it the compiler would find what is left there from earlier. */
function overridesOf({ options: { rootDirs }, overrides }: Compilation, laidOver: () => string[]): CompilerOptions {
  if (!Array.isArray(rootDirs)) return overrides;
  const folders = laidOver();
  const kept = rootDirs.filter(
    (folder) => !folders.includes(folder) && !String(folder).includes(`${sep}src_managed${sep}`),
  );
  return kept.length < rootDirs.length ? { ...overrides, rootDirs: kept } : overrides;
}

/**
 * Whether the compiler has to say what it makes of a configuration that selects nothing. With no references that is
 * most often an error, and with some its options may still be misspelt.
 */
function isLeftToCompiler(compilation: Compilation): boolean {
  const { needsSources, isNarrowed, sources, references, options, overrides, compiler } = compilation;
  if (!needsSources || isNarrowed || sources.length > 0) return false;
  return references.length === 0 || (!compiler.program && Object.keys(options).some((name) => !(name in overrides)));
}

/** The work for the compiler, and the real path of each file that is laid over by the path at which the compiler sees it. */
export function jobsOf(
  owner: string,
  inputs: CompileInputs,
  context: TaskContext,
): { jobs: Job[]; origins: Map<string, string> } {
  const { compilations, mainSources = [], transformers = [] } = inputs;
  const { directory } = context.project;
  // Tests are checked together with the main code that their configuration selects.
  const wanted = new Set([...inputs.sources, ...mainSources]);
  const listed = new Set(compilations.flatMap(({ sources }) => sources));
  const own = placeSources(inputs, context);
  const origins = new Map([...Object.entries(inputs.inherited), ...own]);
  const readable = [...origins].filter(([path]) => isReadable(path));
  const overlay = Object.fromEntries(readable.map(([path, origin]) => [path, readText(origin)]));
  const moved = new Set(own.values());
  const extra = [...inputs.sources.filter((path) => !listed.has(path) && !moved.has(path)), ...own.keys()];
  const places = new Map(Object.entries(inputs.inherited).map(([place, origin]) => [origin, place]));
  const ambient = mainSources.filter(isDeclaration).flatMap((path) => places.get(path) ?? []);
  const first = leading(compilations);
  const laidOver = (): string[] =>
    [inputs.sourceManaged, ...[inputs.directories ?? []].flat()].map((folder) => resolve(directory, folder));

  const jobs = compilations.flatMap((compilation, index): Job[] => {
    const { tsconfig, options, references } = compilation;
    // A second run over the same sources, as for another module format, needs the generated ones too.
    const takesExtra = compilation === first || compilation.sources.some((path) => path === first?.sources[0]);
    // The value of `sources` has only files that exist. One that `files` names in vain is for the compiler to report.
    const kept = compilation.sources.filter((path) => wanted.has(path) || !existsSync(path));
    const added = takesExtra ? extra.filter((path) => isRoot(path, options)) : [];
    const roots = [...kept, ...added, ...(compilation.components ?? [])];
    if (roots.length === 0 && !isLeftToCompiler(compilation)) return [];
    roots.push(...ambient);
    const isAsConfigured =
      !compilation.isNarrowed && kept.length === compilation.sources.length && added.length + ambient.length === 0;
    const config = {
      ...(tsconfig !== undefined && { extends: withSlashes(tsconfig) }),
      compilerOptions: overridesOf(compilation, laidOver),
      files: roots.map(withSlashes),
      include: [],
      references: references.map((path) => ({ path: withSlashes(path) })),
    };
    const configFile = join(tsconfig === undefined ? directory : dirname(tsconfig), 'tsconfig.tsbt.json');
    const id = `${directory}\0${context.project.id}\0${owner}\0${index}`;
    const spec = { id, config, configFile, tsconfig, isAsConfigured, overlay };
    return [
      {
        compilation,
        roots: new Set(roots),
        spec,
        origins,
        placed: compilation === first ? [...own.keys()] : [],
        transformers,
      },
    ];
  });
  return { jobs, origins };
}
