import type { ProjectFacts } from 'tsbt';
import { readShellLine } from './shell-line.ts';

/** As much of a project as has its scripts. */
export type Scripted = Pick<ProjectFacts, 'manifest'>;

/** The scripts that a command does nothing but run, and the arguments that it adds. */
export interface ScriptCall {
  readonly names: readonly string[];
  readonly args: readonly string[];
}

/** One command that running a script comes to. */
export interface ReachedCommand {
  /** The script in which it is written. */
  readonly script: string;
  readonly words: readonly string[];
}

/** A call that lies deeper than this is not followed, and so is left to the package manager. */
export const deepestCall = 100;

const namesOf = ({ manifest }: Scripted): string[] => Object.keys(manifest?.scripts ?? {});
const isRunner = (word: string): boolean => /^(run-[sp]|npm-run-all)$/.test(word);
const isManager = (word: string): boolean => /^(npm|pnpm|yarn|bun)$/.test(word);

/** The scripts that a name stands for. As in `npm-run-all`, `*` stops at a colon and `**` does not. */
function matching(project: Scripted, pattern: string): string[] {
  const source = pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, (stars) => (stars === '*' ? '[^:]*' : '.*'));
  const expression = new RegExp(`^${source}$`);
  return namesOf(project).filter((name) => expression.test(name));
}

/** The scripts that pnpm runs for a `/regular expression/`. */
function matchingExpression(project: Scripted, word: string): string[] {
  const [, source] = /^\/(.+)\/$/.exec(word) ?? [];
  try {
    return source === undefined ? [] : namesOf(project).filter((name) => new RegExp(source).test(name));
  } catch {
    // The mistake is for pnpm to report.
    return [];
  }
}

/** The project's scripts that a command runs, as `npm run a -- b` or `run-s a:*` does, if that is all it does. */
export function scriptsCalled(project: Scripted, [program = '', ...rest]: readonly string[]): ScriptCall | undefined {
  if (isRunner(program)) {
    const patterns = rest.filter((word) => !/^(-[slp]|--(silent|serial|sequential|parallel))$/.test(word));
    const found = patterns.map((pattern) => matching(project, pattern));
    return found.length > 0 && found.every(({ length }) => length > 0) ? { names: found.flat(), args: [] } : undefined;
  }
  const isCall = /^(npm|pnpm|yarn)$/.test(program) || ['bun run', 'node --run'].includes(`${program} ${rest[0]}`);
  const start = rest.findIndex((word) => !/^(run|run-script|--run|-s|--silent)$/.test(word));
  const [name = '', ...args] = rest.slice(start);
  if (!isCall || !namesOf(project).includes(name)) return undefined;
  if (args[0] === '--') return { names: [name], args: args.slice(1) };
  if (program !== 'npm') return { names: [name], args };
  // Without the `--`, npm takes options for its own.
  return /^(-s|--silent)?$/.test(args.join()) ? { names: [name], args: [] } : undefined;
}

/** The project's scripts that a command may run, whatever else it does. */
export function scriptsMentioned(project: Scripted, words: readonly string[]): string[] {
  const runsScripts = (word: string): boolean =>
    isManager(word) || isRunner(word) || /^(concurrently|conc|--run)$/.test(word);
  if (!words.some(runsScripts)) return [];
  const parts = words.flatMap((word) => word.replace(/^(npm|pnpm|yarn|bun):(.*?)(\*?)$/, '$2$3$3').split(' '));
  const named = parts.flatMap((part) => [
    ...(/^\w/.test(part) ? matching(project, part) : []),
    ...(words.includes('pnpm') ? matchingExpression(project, part) : []),
  ]);
  return [...new Set(named)];
}

/**
 * The commands that running a script comes to, in order, with `pre` and `post` scripts and calls of the project's other
 * scripts written out, each script once. A command that does more than call them is kept, and theirs follow it.
 */
export function reachedCommands(project: Scripted, name: string): ReachedCommand[] {
  const seen = new Set<string>();
  const ownCommands = (script: string, depth: number): ReachedCommand[] => {
    if (seen.has(script) || !namesOf(project).includes(script)) return [];
    seen.add(script);
    return readShellLine(project.manifest?.scripts?.[script] ?? '').commands.flatMap((words) => {
      if (depth === deepestCall) return [{ script, words }];
      const call = scriptsCalled(project, words);
      const isOnlyCall = call?.args.length === 0 && !call.names.some((each) => seen.has(each));
      const called = (call?.names ?? scriptsMentioned(project, words)).flatMap((each) => allCommands(each, depth + 1));
      return isOnlyCall ? called : [{ script, words }, ...called];
    });
  };
  const allCommands = (script: string, depth: number): ReachedCommand[] =>
    [`pre${script}`, script, `post${script}`].flatMap((each) => ownCommands(each, depth));
  return allCommands(name, 0);
}
