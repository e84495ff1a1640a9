import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The folder of a project that holds its tests. */
export const testsFolder = 'scripted-tests';

/** The names that a script may have. Those with `.script` are for a build that has a folder called `test`. */
const scriptNames = ['test', 'test.script', 'pending', 'pending.script'];

/** One `<group>/<name>` folder. */
export interface ScriptedTest {
  readonly group: string;
  readonly name: string;
  /** `group/name`, as it is typed and shown. */
  readonly id: string;
  readonly directory: string;
}

/** The folders of a project's groups of tests, by name. */
export function findGroups(project: string): { group: string; directory: string }[] {
  const root = join(project, testsFolder);
  return subfolders(root).map((group) => ({ group, directory: join(root, group) }));
}

/** Lists a project's tests, in the same order on every machine. */
export function findTests(project: string): ScriptedTest[] {
  return findGroups(project).flatMap(({ group, directory }) =>
    subfolders(directory).map((name) => ({ group, name, id: `${group}/${name}`, directory: join(directory, name) })),
  );
}

/** The scripts in a folder. A test has exactly one. */
export function scriptsIn(directory: string): string[] {
  return scriptNames.map((name) => join(directory, name)).filter((file) => statusOf(file)?.isFile());
}

function statusOf(path: string): ReturnType<typeof statSync> {
  return statSync(path, { throwIfNoEntry: false });
}

function subfolders(parent: string): string[] {
  if (!statusOf(parent)?.isDirectory()) return [];
  return readdirSync(parent)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules' && statusOf(join(parent, name))?.isDirectory())
    .sort();
}
