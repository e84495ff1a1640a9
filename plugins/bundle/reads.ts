import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { Metafile } from 'esbuild';
import { foldersUpFrom, isInside } from 'tsbt';
import type { Overlay } from './overlay.ts';

const extensions = ['.tsx', '.ts', '.jsx', '.js', '.css', '.json'];
const isInstalled = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path);

/** The files that a relative import could come to mean, were they created. */
function rivalsOf(path: string): string[] {
  const typed = ['ts', 'tsx'].map((extension) => path.replace(/js$/, extension));
  return [...typed, ...[path, join(path, 'index')].flatMap((stem) => extensions.map((extension) => stem + extension))];
}

/**
 * The paths that decide what is in a bundle: its files, the manifests above them, and the places where a new file or
 * package would be found first. A folder stands for the names in it.
 */
export function readsOf(
  { inputs }: Metafile,
  directory: string,
  root: string,
  overlay: Overlay | undefined,
): Set<string> {
  const paths = new Set<string>();
  const above = (folder: string): string[] =>
    foldersUpFrom(folder).filter((each) => !isInside(root, folder) || isInside(root, each));
  for (const [name, { imports }] of Object.entries(inputs)) {
    const file = resolve(directory, name);
    const folder = dirname(overlay?.placeOf(file) ?? file);
    paths.add(file);
    for (const each of above(folder)) paths.add(join(each, 'package.json'));
    // What an installed package finds of its own is covered by the project's dependencyFingerprint.
    if (isInstalled(file)) continue;
    for (const each of above(folder)) paths.add(join(each, 'tsconfig.json'));
    if (file.endsWith('js')) paths.add(`${file}.map`);
    for (const { path, original = path } of imports) {
      if (isBuiltin(original) || original.startsWith('<')) continue;
      if (original.startsWith('.') || isAbsolute(original)) {
        const wanted = resolve(folder, original);
        const isExact = wanted === resolve(directory, path);
        // An import whose path is computed takes in all that matches it.
        if (original.includes('*')) paths.add(wanted.replace(/[^\\/]*\*.*/, ''));
        else if (!isExact) for (const rival of [wanted, ...rivalsOf(wanted)]) paths.add(rival);
      } else {
        const dependency = /^(?:@[^/]+\/)?[^/]+/.exec(original)?.[0] ?? original;
        for (const each of above(folder)) paths.add(join(each, 'node_modules', dependency, 'package.json'));
      }
    }
  }
  return paths;
}
