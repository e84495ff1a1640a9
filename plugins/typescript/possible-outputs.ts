import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { foldersUpFrom, isInside } from 'tsbt';
import type { Compilation } from './keys.ts';

const emitted = /(?:\.d\.[cm]?ts|\.[cm]?js|\.jsx)(?:\.map)?$|\.json$/;
const stemOf = (path: string): string => path.replace(emitted, '').replace(/\.[cm]?tsx?$/, '');

/** The folder in which editors find the declarations of what is laid among a project's sources, by its path in the project. */
export const typesFolder = (target: string): string => join(target, 'src_managed', 'types');

/** Whether a file could be one of those. */
export const isForEditors = (path: string, { target }: { readonly target: string }): boolean =>
  path.includes('src_managed') && isInside(typesFolder(target), path);

/** Whether the compiler could write a file, which is known before it runs. */
export function mayEmit(
  path: string,
  values: { readonly compilations: readonly Compilation[]; readonly target: string },
): boolean {
  if (isForEditors(path, values)) return true;
  return values.compilations.some(({ options, sources }) => {
    if (options['noEmit'] === true) return false;
    if (path === options['tsBuildInfoFile'] || path === options['outFile']) return true;
    if (!emitted.test(path)) return path.endsWith('.tsbuildinfo');
    const stem = stemOf(path);
    if (typeof options['outFile'] === 'string' && stem === stemOf(options['outFile'])) return true;
    const folder = [options.outDir, options.declarationDir].find((each) => each && isInside(each, path));
    // Imported files are compiled too, whether or not `sources` lists them.
    if (folder && !sources.some((source) => source.startsWith(folder + sep))) return true;
    if (folder) return sources.some((source) => basename(stemOf(source)) === basename(stem) && source !== path);
    const isBeside = !options.outDir && !path.endsWith('.json');
    return isBeside && ['ts', 'tsx', 'mts', 'cts'].some((end) => existsSync(`${stem}.${end}`));
  });
}

/**
 * The paths at which a compilation writes for its sources. With no `rootDir`, what they import may move the root
 * further up, so each folder that could be it counts.
 * @param home the folder of its configuration
 */
export function likelyOutputs({ options, sources }: Compilation, home: string): string[] {
  if (options['noEmit'] === true) return [];
  const { rootDir, outDir, declarationDir, outFile } = options;
  const own = sources.filter((path) => !/\.d\.[cm]?ts$/.test(path));
  const holdsAll = (folder: string): boolean => own.every((path) => isInside(folder, path));
  const above = foldersUpFrom(dirname(own[0] ?? home)).filter(
    (each) => holdsAll(each) && isInside(dirname(home), each),
  );
  const placed = (folder: string | null | undefined): string[] => {
    if (typeof outFile === 'string') return [outFile];
    if (!folder) return own;
    return (rootDir ? [rootDir] : above).flatMap((root) => own.map((path) => join(folder, relative(root, path))));
  };
  const named = (paths: readonly string[], ending: string, hasMap: unknown): string[] =>
    paths
      .map((path) => path.replace(/\.([cm]?)[jt]s(x?)$/, ending))
      .flatMap((path) => (hasMap ? [path, `${path}.map`] : path));
  const inputs = new Set(sources);
  const keepsJsx = /^preserve$/i.test(String(options['jsx']));
  const declares = options['declaration'] ?? options['composite'];
  return [
    ...(options['emitDeclarationOnly']
      ? []
      : named(placed(outDir), keepsJsx ? '.$1js$2' : '.$1js', options['sourceMap'])),
    ...(declares ? named(placed(declarationDir ?? outDir), '.d.$1ts', options['declarationMap']) : []),
  ].filter((path) => !inputs.has(path));
}
