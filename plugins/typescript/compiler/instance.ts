import { dirname, resolve } from 'node:path';
import { BuildError, installation, type TaskContext } from 'tsbt';
import type { TypeScriptInstance } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { compilerInstalledIn, compilerPackage } from './installed.ts';

/** The compiler in a folder, if that holds a package. */
export const instanceAt = perRun((folder) => compilerPackage(folder));

/** The compiler that is installed nearest to a folder. */
export const nearestCompiler = perRun(
  (folder, context): TypeScriptInstance | undefined =>
    compilerInstalledIn(folder) ?? (dirname(folder) === folder ? undefined : nearestCompiler(dirname(folder), context)),
);

/** The compiler of a task's project: the one in `home`, else the project's own, else tsbt's. */
export function findCompiler(home: string | undefined, context: TaskContext): TypeScriptInstance {
  const { directory } = context.project;
  const found =
    home === undefined
      ? (nearestCompiler(directory, context) ?? nearestCompiler(installation.directory, context))
      : instanceAt(resolve(directory, home), context);
  if (found) return found;
  if (home !== undefined) throw new BuildError(`The typescriptHome setting names ${home}, which holds no package.`);
  throw new BuildError('There is no TypeScript compiler.', { hint: 'Add typescript to the devDependencies.' });
}

/** The project's own compiler, the root's and tsbt's. */
export function compilersInReach(context: TaskContext): (TypeScriptInstance | undefined)[] {
  const folders = [context.project.directory, context.state.build.root, installation.directory];
  return folders.map((folder) => nearestCompiler(folder, context));
}

/** Whether a compiler is of some version or later. */
export function isAtLeast({ version }: TypeScriptInstance, major: number, minor: number): boolean {
  const [ownMajor = 0, ownMinor = 0] = version.split('.').map(Number);
  return ownMajor > major || (ownMajor === major && ownMinor >= minor);
}
