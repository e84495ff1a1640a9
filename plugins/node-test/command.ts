import { findPackage, RecordingReader } from 'tsbt';
import type { TestCommand } from '../test/index.ts';

/** Node.js's options whose value may be the next word. */
const takesValue =
  /^(-r|-C|--(import|require|(experimental-)?loader|conditions|env-file(-if-exists)?|disable-warning|unhandled-rejections|tsconfig|test-(name-pattern|skip-pattern|timeout|concurrency|reporter|reporter-destination)))$/;

/**
 * The options that mean the same for each file by itself as for all of them together. Any other may not, as coverage,
 * a global setup and a reporter that can fail the run do not, or may take the next word for its value.
 */
const understood = [
  /^--(import|require|(experimental-)?loader|conditions|env-file(-if-exists)?|disable-warning|unhandled-rejections)=/,
  /^--test(-(only|force-exit|update-snapshots)|-(name-pattern|skip-pattern|timeout|concurrency)=.*)?$/,
  /^--test-reporter=(spec|tap|dot)$|^--test-reporter-destination=std(out|err)$/,
  /^--(no-)?(experimental-)?((strip|transform)-types|(detect|require)-module|webstorage|sqlite)$/,
  /^--experimental-((vm|wasm|json)-modules|test-(module-mocks|snapshots)|import-meta-resolve|websocket)$/,
  /^--(no-(warnings|deprecation)|(trace|throw|pending)-(warnings|deprecation|uncaught)|enable-source-maps|expose[-_]gc)$/,
  /^--(max[-_]old[-_]space[-_]size|stack-trace-limit|experimental-specifier-resolution)=\w+$/,
];

/** A call of Node.js's test runner. */
export interface RunnerCall {
  /** Its options, each as one word. */
  readonly options: readonly string[];
  /** The files, folders and globs that it names. As for Node.js, the first of them ends the options. */
  readonly paths: readonly string[];
}

/** Reads the arguments of `node` or `tsx`. */
export function readRunnerCall(args: readonly string[]): RunnerCall {
  const options: string[] = [];
  const rest = [...args];
  while (rest[0]?.startsWith('-')) {
    const word = rest.shift() ?? '';
    if (word === '--') break;
    const long = { '-r': '--require', '-C': '--conditions' }[word] ?? word;
    options.push(takesValue.test(word) ? `${long}=${rest.shift() ?? ''}` : word);
  }
  return { options, paths: rest };
}

function hasTsx(directory: string): boolean {
  const files = new RecordingReader();
  files.stopRecording();
  return findPackage(files, directory, 'tsx') !== undefined;
}

/** Whether a command is a call of Node.js's test runner that comes to the same when each file gets a call of its own. */
export function isRunnerCall({ directory, env, words: [program = '', ...args] }: TestCommand): boolean {
  if (program !== 'node' && program !== 'tsx') return false;
  const { options, paths } = readRunnerCall(args);
  const isUnderstood = (option: string): boolean =>
    understood.some((pattern) => pattern.test(option)) || (program === 'tsx' && option.startsWith('--tsconfig='));
  const count = (name: string): number => options.filter((option) => option.startsWith(name)).length;
  const [reporters, destinations] = [count('--test-reporter='), count('--test-reporter-destination=')];
  return (
    options.includes('--test') &&
    options.every(isUnderstood) &&
    (reporters === destinations || reporters + destinations === 1) &&
    !paths.some((path) => path.startsWith('-')) &&
    !/--(experimental-)?test-/.test(env['NODE_OPTIONS'] ?? '') &&
    (program === 'node' || hasTsx(directory))
  );
}

/** Whether some code imports `node:test`. */
export function importsRunner(code: string): boolean {
  return /(\bfrom|\bimport|\brequire)\s*\(?\s*['"]node:test['"]/.test(code);
}
