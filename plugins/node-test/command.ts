import type { TestCommand } from '../test/index.ts';

/** Node.js's options whose value may be the next word. */
const takesValue =
  /^(-r|-C|--(import|require|(experimental-)?loader|conditions|env-file(-if-exists)?|disable-warning|tsconfig|test-(name-pattern|skip-pattern|timeout|concurrency|reporter|reporter-destination)))$/;

/** Options that are about all of the files together, which only Node.js's own runner can honour. */
const needsWholeRun =
  /^--(experimental-)?(test-(coverage|shard|isolation|global-setup|reporter-destination|rerun)|watch)/;

/** A call of Node.js's test runner. */
export interface RunnerCall {
  /** Its options, each as one word. */
  readonly options: readonly string[];
  /** The files, folders and globs that it names. */
  readonly paths: readonly string[];
}

/** Reads the arguments of `node` or `tsx`. */
export function readRunnerCall(args: readonly string[]): RunnerCall {
  const options: string[] = [];
  const paths: string[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const long = { '-r': '--require', '-C': '--conditions' }[word] ?? word;
    if (takesValue.test(word)) options.push(`${long}=${rest.shift() ?? ''}`);
    else if (word !== '--') (word.startsWith('-') ? options : paths).push(word);
  }
  return { options, paths };
}

/** Whether a command is a call of Node.js's test runner that tsbt can make in its place. */
export function isRunnerCall({ words: [program = '', ...args] }: TestCommand): boolean {
  if (!/^(node|tsx)$/.test(program)) return false;
  const { options, paths } = readRunnerCall(args);
  // After a script's name, `--test` is an argument of that script.
  const isOption =
    options.includes('--test') && (paths[0] === undefined || args.indexOf('--test') < args.indexOf(paths[0]));
  return isOption && !options.some((option) => needsWholeRun.test(option));
}

/** Whether some code imports `node:test`. */
export function importsRunner(code: string): boolean {
  return /(\bfrom|\bimport|\brequire)\s*\(?\s*['"]node:test['"]/.test(code);
}
