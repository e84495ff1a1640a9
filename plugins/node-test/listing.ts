// Which files `node --test` runs. Version 20 searches folders, and from 22 on the arguments are globs.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isInside, type TaskContext } from 'tsbt';
import type { TestCommand, TestFork } from '../test/index.ts';
import { readRunnerCall } from './command.ts';

const lister = fileURLToPath(new URL('./glob-lister.cjs', import.meta.url));
const magic = /[*?[{(]/g;

const takesGlobs = ({ node }: TestFork): boolean => Number.parseInt(node.version, 10) >= 22;

/** The argument that names one file to the runner. A brace cannot be escaped, so any character stands for it. */
export const argumentFor = (path: string, fork: TestFork): string =>
  takesGlobs(fork) ? path.replace(magic, (sign) => (sign === '{' ? '?' : `[${sign}]`)) : path;

/** What version 20 finds in a folder: every script below one named `test`, and elsewhere those with a test's name. */
function search(folder: string, isInTest: boolean, within: string | undefined): string[] {
  if (within !== undefined && !isInside(folder, within) && !isInside(within, folder)) return [];
  const takesAll = isInTest || basename(folder) === 'test';
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    // The runner fails at a link that leads nowhere.
    if (!existsSync(path)) return [path];
    if (statSync(path).isDirectory()) return name === 'node_modules' ? [] : search(path, takesAll, within);
    return (takesAll ? /\.[cm]?js$/ : /(^test(-.+)?|.+[._-]test)\.[cm]?js$/).test(name) ? [path] : [];
  });
}

/** The last answer to a question, and the next if that has not begun. */
interface Turn {
  last: Promise<string>;
  next?: Promise<string> | undefined;
}

/** By run of tasks and question. */
const asked = new WeakMap<AbortSignal, Map<string, Turn>>();

/** Many members ask about the root's command. Each gets an answer that was begun after it asked, and so has its files. */
function share(signal: AbortSignal, question: string, ask: () => Promise<string>): Promise<string> {
  const all = asked.get(signal) ?? new Map<string, Turn>();
  const turn: Turn = all.get(question) ?? { last: Promise.resolve('') };
  asked.set(signal, all.set(question, turn));
  const begin = (): Promise<string> => ((turn.next = undefined), ask());
  turn.last = turn.next ??= turn.last.then(begin, begin);
  return turn.last;
}

/** Has the tests' own Node.js expand globs, under the options that say whether it strips types. */
async function expand({ directory, env, words }: TestCommand, fork: TestFork, context: TaskContext): Promise<string[]> {
  const { options, paths } = readRunnerCall(words.slice(1));
  const inherited = { ...context.host.env, ...env, ...fork.env }['NODE_OPTIONS']?.split(/\s+/) ?? [];
  const deciding = [...inherited, ...options, ...fork.nodeOptions].filter((option) => /^--[\w-]+-types$/.test(option));
  const args = [...deciding, lister, words[0] ?? '', ...paths];
  const answer = await share(context.signal, JSON.stringify([fork.node.executable, directory, args]), async () => {
    const how = { cwd: directory, env: { NODE_OPTIONS: undefined }, quiet: true, label: 'Listing the test files' };
    return (await context.exec(fork.node.executable, args, how)).stdout;
  });
  const found: string[] = JSON.parse(answer);
  return found.map((path) => resolve(directory, path));
}

/**
 * The files that a command runs. One that is missing is among them if the runner fails for that.
 * @param within if given, the folder outside of which files may be left out
 */
export async function filesOf(
  command: TestCommand,
  within: string | undefined,
  fork: TestFork,
  context: TaskContext,
): Promise<string[]> {
  const { paths } = readRunnerCall(command.words.slice(1));
  const named = paths.map((path) => resolve(command.directory, path));
  if (!takesGlobs(fork)) {
    return (named.length > 0 ? named : [command.directory]).flatMap((path) =>
      statSync(path, { throwIfNoEntry: false })?.isDirectory() ? search(path, false, within) : [path],
    );
  }
  if (paths.length === 0 || paths.some((path) => path.match(magic))) return expand(command, fork, context);
  return named.some(existsSync) ? named.filter(existsSync) : named;
}
