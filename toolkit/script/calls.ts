import { invocationOf, managerCommands, valuesOf, type Scripts } from './invocation.ts';
import { parseScript, wordsOf } from './syntax.ts';

/** A command that does nothing but run scripts of its own package. */
export interface Call {
  readonly names: readonly string[];
  readonly args: readonly string[];
  /** The program whose rules say which `pre` and `post` scripts run. There is none for the workspace's own manager. */
  readonly by?: string;
  readonly isParallel?: true;
}

/** A call that lies deeper than this is not followed, and so is left to the package manager. */
export const deepestCall = 100;

const isRunner = (word: string): boolean => /^(run-[sp]|npm-run-all2?)$/.test(word);

/** The scripts that a name stands for. As in `npm-run-all`, `*` stops at a colon and `**` does not. */
function matching(scripts: Scripts, pattern: string): string[] {
  const source = pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, (stars) => (stars === '*' ? '[^:]*' : '.*'));
  const expression = new RegExp(`^${source}$`);
  return Object.keys(scripts).filter((name) => expression.test(name));
}

/** The scripts that pnpm runs for a `/regular expression/`. */
function matchingExpression(scripts: Scripts, word: string): string[] {
  const [, source] = /^\/(.+)\/$/.exec(word) ?? [];
  try {
    return source === undefined ? [] : Object.keys(scripts).filter((name) => new RegExp(source).test(name));
  } catch {
    // The mistake is for pnpm to report.
    return [];
  }
}

/** The arguments that a package manager hands on of those after a script's name, unless it takes some for itself. */
export function forwardedBy(manager: string, args: readonly string[]): readonly string[] | undefined {
  // Whether a `--` is handed on depends on the version of these.
  if (/^(pnpm|yarn|run|bun)$/.test(manager)) return args[0] === '--' ? undefined : args;
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const own = args.slice(0, end).filter((word) => !/^(-s|--silent)$/.test(word));
  const isKnown = manager === 'node' ? own.length === 0 : !own.some((word) => word.startsWith('-'));
  return isKnown ? [...own, ...args.slice(end + 1)] : undefined;
}

/** The script that a package manager's words name, if they start with a verb or a name that it runs as a script. */
export function scriptNamedBy(manager: string, [first = '', ...rest]: readonly string[]): readonly string[] {
  if (manager === 'run') return [first, ...rest];
  if (manager === 'node' ? first === '--run' : first === 'run' || (first === 'run-script' && manager.endsWith('npm')))
    return rest;
  if (manager === 'npm') return /^(test|t|start)$/.test(first) ? [first === 't' ? 'test' : first, ...rest] : [];
  return /^(pnpm|yarn)$/.test(manager) && !managerCommands.has(first) ? [first, ...rest] : [];
}

/** Reads a command as a call, as `npm run a -- b` and `run-s a:*` are. `run` is a command of Yarn's shell. */
export function readCall([program = '', ...rest]: readonly string[], scripts: Scripts): Call | undefined {
  if (isRunner(program)) {
    const patterns = rest.filter((word) => !/^(-[slp]|--(silent|serial|sequential|parallel))$/.test(word));
    const found = patterns.map((pattern) => matching(scripts, pattern));
    if (found.length === 0 || found.some(({ length }) => length === 0)) return undefined;
    const names = [...new Set(found.flat())];
    const isSerial = program !== 'run-p' && !rest.some((word) => /^(-p|--parallel)$/.test(word));
    return { names, args: [], ...(!(isSerial && names.length === found.flat().length) && { isParallel: true }) };
  }
  if (!/^(npm|pnpm|yarn|bun|node|run)$/.test(program)) return undefined;
  const loud = (words: readonly string[]): readonly string[] =>
    /^(-s|--silent)$/.test(words[0] ?? '') ? words.slice(1) : words;
  const [name = '', ...after] = loud(scriptNamedBy(program, loud(rest)));
  const args = forwardedBy(program, after);
  return args && Object.hasOwn(scripts, name)
    ? { names: [name], args, by: program === 'run' ? 'yarn' : program }
    : undefined;
}

/** The scripts that a command may run, whatever else it does. */
function mentionedBy(words: readonly string[], scripts: Scripts): string[] {
  if (!words.some((word) => isRunner(word) || /^(npm|pnpm|yarn|bun|concurrently|conc|--run)$/.test(word))) return [];
  const parts = words.flatMap((word) => word.replace(/^(npm|pnpm|yarn|bun):(.*?)(\*?)$/, '$2$3$3').split(' '));
  return parts.flatMap((part) => [
    ...(/^\w/.test(part) ? matching(scripts, part) : []),
    ...(words.includes('pnpm') ? matchingExpression(scripts, part) : []),
  ]);
}

/** One command that running a script may come to, and the script in which it is written. */
export interface Reached {
  readonly script: string;
  readonly words: readonly string[];
}

/**
 * All the commands that running a script may come to, in order, each script once. It is for asking what a script might
 * do. What it is sure to do is for `stepsOf` to say.
 */
export function reachedFrom(scripts: Scripts, name: string): Reached[] {
  const seen = new Set<string>();
  const ownCommands = (script: string, depth: number): Reached[] => {
    if (seen.has(script) || !Object.hasOwn(scripts, script)) return [];
    seen.add(script);
    return parseScript(scripts[script]!).commands.flatMap((command) => {
      const words = wordsOf(command);
      if (depth === deepestCall) return [{ script, words }];
      const invocation = invocationOf(command, scripts);
      const call = readCall(valuesOf(invocation), scripts);
      const handsOn = Object.keys(invocation.env).length > 0 || call?.args.length !== 0;
      const isOnlyCall = call && !handsOn && !call.names.some((each) => seen.has(each));
      const called = (call?.names ?? mentionedBy(words, scripts)).flatMap((each) => allCommands(each, depth + 1));
      return isOnlyCall ? called : [{ script, words }, ...called];
    });
  };
  const allCommands = (script: string, depth: number): Reached[] =>
    [`pre${script}`, script, `post${script}`].flatMap((each) => ownCommands(each, depth));
  return allCommands(name, 0);
}
