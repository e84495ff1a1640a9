import { existsSync } from 'node:fs';
import { isInside, readText, type TaskContext } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import type { TestCommand, TestDiscovery, TestSetup } from '../test/index.ts';
import { importsRunner, readRunnerCall } from './command.ts';
import { filesOf } from './listing.ts';

/** The candidates that import the runner. One without a test's suffix must also define a test, or it only serves others. */
function importers(candidates: readonly string[]): string[] {
  return candidates.filter((file) => {
    const code = existsSync(file) ? readText(file) : '';
    return (
      importsRunner(code) &&
      (/[._-](test|spec)\.\w+$/.test(file) || /^(await |void )?(test|it|describe|suite)\b/m.test(code))
    );
  });
}

/** How a command runs a file, whichever others it runs. */
const mannerOf = ({ env, words: [program, ...args] }: TestCommand): string =>
  JSON.stringify([program, env, readRunnerCall(args).options]);

/** A project's test files, each with the commands of a script that would run it. */
export async function findTests(setup: TestSetup, context: TaskContext): Promise<Map<string, TestCommand[]>> {
  const { commands, rootCommands, candidates, directories, fork } = setup;
  const { directory, isRoot } = context.project;
  // The script names the files of `Test`, but its options hold for other configurations too.
  if (directories.length > 0) return new Map(importers(candidates).map((file) => [file, commands.slice(0, 1)]));
  const found = new Map<string, TestCommand[]>();
  for (const command of commands) {
    for (const file of new Set(await filesOf(command, undefined, fork, context)))
      found.set(file, [...(found.get(file) ?? []), command]);
  }
  for (const command of isRoot && commands.length > 0 ? [] : rootCommands) {
    for (const file of new Set(await filesOf(command, directory, fork, context))) {
      const others = found.get(file) ?? [];
      const isRun = others.some((other) => commands.includes(other) && mannerOf(other) === mannerOf(command));
      if (isInside(directory, file) && !isRun) found.set(file, [...others, command]);
    }
  }
  if (commands.length + rootCommands.length === 0) for (const file of importers(candidates)) found.set(file, []);
  return found;
}

/** A project's test files. */
export async function discover(setup: TestSetup, context: TaskContext): Promise<TestDiscovery> {
  // It can say whether types are stripped, and so whether TypeScript files are tests.
  taskCache(context).readEnv(['NODE_OPTIONS']);
  return { files: [...(await findTests(setup, context)).keys()] };
}
