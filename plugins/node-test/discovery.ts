import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { findFiles, isGlob, isInside, readText, relativePath } from 'tsbt';
import type { TestCommand, TestDiscovery, TestSetup } from '../test/index.ts';
import { importsRunner, readRunnerCall } from './command.ts';

const extensions = '{js,mjs,cjs}';
/** What `node --test` looks for in a folder. */
const defaultGlobs = ['**/*[._-]test', '**/test-*', '**/test', '**/test/**/*'].map((glob) => `${glob}.${extensions}`);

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

/** The files that a command would run. Of another project's command, that may be only those in `within`. */
function filesOf({ directory, words }: TestCommand, within: string, candidates: readonly string[]): string[] {
  const { paths } = readRunnerCall(words.slice(1));
  return (paths.length > 0 ? paths : ['.']).flatMap((path) => {
    const named = resolve(directory, path);
    const stats = statSync(named, { throwIfNoEntry: false });
    if (stats?.isFile()) return [named];
    // One that is missing then fails as a test, as it does under Node.js.
    if (!stats) return isGlob(path) ? findFiles(directory, [path]) : [named];
    if (directory !== within && !isInside(named, within) && !isInside(within, named)) return [];
    const folder = isInside(named, within) ? within : named;
    const isTestFolder = relativePath(directory, folder).split('/').includes('test');
    const found = findFiles(folder, isTestFolder ? [`**/*.${extensions}`] : defaultGlobs);
    // Later versions of Node.js find TypeScript too.
    return [...found, ...importers(candidates).filter((file) => isInside(folder, file) && /\.[cm]?tsx?$/.test(file))];
  });
}

/** The test files of the project in `directory`, each with the commands of a script that would run it. */
export function findTests(setup: TestSetup, directory: string): Map<string, TestCommand[]> {
  const { commands, rootCommands, candidates, directories } = setup;
  // The script names the files of `Test`, but its options hold for other configurations too.
  if (directories.length > 0) return new Map(importers(candidates).map((file) => [file, commands.slice(0, 1)]));
  const found = new Map<string, TestCommand[]>();
  for (const command of commands.length > 0 ? commands : rootCommands) {
    for (const file of new Set(filesOf(command, directory, candidates))) {
      if (commands.length > 0 || isInside(directory, file)) found.set(file, [...(found.get(file) ?? []), command]);
    }
  }
  if (commands.length === 0 && found.size === 0) for (const file of importers(candidates)) found.set(file, []);
  return found;
}

/** The test files of the project in `directory`. */
export function discover(setup: TestSetup, directory: string): TestDiscovery {
  const found = findTests(setup, directory);
  // Which other files the runner finds depends on its version, and on the shell that expands its globs.
  const sure = new Set(
    setup.rootCommands.flatMap(({ directory: root, words }) => {
      const { paths } = readRunnerCall(words.slice(1));
      if (paths.length === 0)
        return [...found].flatMap(([file, commands]) => (commands.length > 0 && /\.[cm]?js$/.test(file) ? file : []));
      const isPlain = (path: string): boolean => /\.[cm]?[jt]sx?$/.test(path) && !/\*\*|[{(]/.test(path);
      return paths.some(isPlain) ? findFiles(root, paths.filter(isPlain)) : [];
    }),
  );
  const files = [...found.keys()];
  return { files, isRunByRoot: setup.commands.length === 0 && files.every((file) => sure.has(file)) };
}
