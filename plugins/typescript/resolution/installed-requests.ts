import { isBuiltin } from 'node:module';
import { dirname, resolve, sep } from 'node:path';
import { isInside, readText, resident } from 'tsbt';
import { hashFile } from '../../cache/index.ts';
import { attempt } from '../config/disk.ts';
import { perRun } from '../run-memo.ts';
import { isPath, requestsIn, type Requests } from './specifiers.ts';

const packages = `${sep}node_modules${sep}`;

/** Whether a path lies among installed packages. */
export const isInstalled = (path: string): boolean => path.includes(packages);

/** The folder and the name of the package that holds an installed folder, which is given with a final separator. */
export const packageOf = perRun((folder): { directory: string; name: string } => {
  const start = folder.lastIndexOf(packages) + packages.length;
  const parts = folder.slice(start).split(sep);
  const name = parts.slice(0, parts[0]?.startsWith('@') ? 2 : 1).join(sep);
  return { directory: folder.slice(0, start) + name, name };
});

/** Whether a file is one of a compiler's own libraries, for which its version stands. */
export function isLibrary(path: string, compilerDirectory: string): boolean {
  if (!/[\\/]lib[\\/]lib\.[^\\/]*d\.ts$/.test(path)) return false;
  return path.startsWith(compilerDirectory) || /@typescript[\\/](typescript|native-preview)-/.test(path);
}

/** What an installed file asks for from outside its own package. */
export const outsideRequestsOf = perRun((path, context): Requests => {
  const known = resident('typescript installed imports', () => new Map<string, Requests & { hash: unknown }>());
  const hash = hashFile(path);
  const earlier = known.get(path);
  if (earlier && earlier.hash === hash) return earlier;
  // The examples in its documentation import much that it does not.
  const code = (attempt(() => readText(path)) ?? '').replace(/^[ \t]*\* (?!.*\*\/|@import).*/gm, '');
  const { modules, types } = requestsIn(path, code, {});
  const { directory } = packageOf(dirname(path) + sep, context);
  const leaves = (name: string): boolean =>
    isPath(name) ? !isInside(directory, resolve(dirname(path), name)) : !name.startsWith('node:') && !isBuiltin(name);
  const found = { hash, modules: modules.filter(leaves), types };
  known.set(path, found);
  return found;
});
