import { resolve } from 'node:path';
import { splitWords, type Project } from 'tsbt';
import { hasScript, scriptsCalled } from '../scripts/index.ts';
import type { TestCommand, TestFramework } from './framework.ts';

/** What `test` makes of a project's `test` script. */
export interface ScriptPlan {
  /** No framework knows what the script runs, so the script is the project's tests. */
  readonly isWhole: boolean;
  /** By framework, the commands that it stands in for. Of a whole script, those that have passed if the script has. */
  readonly commands: Readonly<Record<string, readonly TestCommand[]>>;
  /** Whether it calls the `build` script first. */
  readonly builds: boolean;
  /** Whether it runs the members' scripts, so that its other commands are for them too. */
  readonly fansOut: boolean;
  /** The shell lines that are left, which run before and after the frameworks. */
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** Whether the frameworks run files that `build` or `before` writes, so that not even a list can be made without. */
  readonly makesTests: boolean;
}

/** The plan for a project with no script. */
const noScript: ScriptPlan = {
  isWhole: false,
  commands: {},
  builds: false,
  fansOut: false,
  before: [],
  after: [],
  makesTests: false,
};

/** Scripts and programs that run no test, and that tests do not need. */
const otherScripts = /^(test:)?(clean|lint|format|fmt|prettier|eslint|types?|type-?check|check[:-]types)(:|$)/;
const otherPrograms =
  /^(echo|true|eslint|prettier|biome|oxlint|oxfmt|xo|standard|ts-standard|dprint|knip|publint|attw)$/;
/** Programs that run tests, and so prepare nothing for a framework that follows them. */
const otherRunners = /^(jest|mocha|ava|tap|tape|uvu|jasmine|karma|playwright|cypress|tsd|tstyche|c8|nyc)$/;

/** Whether a script is to be left out. Its name is not enough: `test:format` may test a module that formats. */
function isOtherScript({ manifest }: Project, name: string): boolean {
  const words = splitWords(manifest?.scripts?.[name]?.replace(/["']/g, ' ') ?? '');
  return otherScripts.test(name) && !words.some((word) => otherRunners.test(word) || /^(vitest|--test)$/.test(word));
}

/** One command of a script: its text, and its words if nothing but quotes needs a shell to read them. */
interface Step {
  readonly line: string;
  readonly command: TestCommand | undefined;
}

/** Stands for a call of the `build` script, which has a task of its own. */
const building: Step = { line: '', command: undefined };

/** The commands that `&&` joins, or `undefined` if the line does more than that, or one command affects the next. */
function splitLine(line: string): string[] | undefined {
  const bare = line.replace(/'[^']*'|"[^"$`\\]*"/g, (quoted) => '_'.repeat(quoted.length));
  if (/[$`<>();|\n#"'%]|(?<!&)&(?!&)|(^|&&)\s*(cd|export|set|source|\.|exit)\s/.test(bare)) return undefined;
  const ends = [...bare.matchAll(/&&|$/g)].map(({ index }) => index);
  return ends.map((end, index) => line.slice((ends[index - 1] ?? -2) + 2, end).trim()).filter(Boolean);
}

function readCommand(line: string, project: Project, inherited: TestCommand['env']): TestCommand {
  const env = { ...inherited };
  const words = splitWords(line);
  for (let word = words[0]; word !== undefined; word = words[0]) {
    const [, name, value = ''] = /^([A-Za-z_]\w*)=(.*)$/s.exec(word) ?? [];
    const isManager =
      /^(pnpm|yarn)$/.test(word) && /^(?!run$|test$)\w/.test(words[1] ?? '') && !isScript(project, words[1]);
    if (name !== undefined) env[name] = value;
    else if (!isManager && !/^(cross-env|env|npx|pnpx|bunx|exec)$/.test(word)) break;
    words.shift();
  }
  if (words[0]) words[0] = words[0].replace(/^(\.\.?\/)*node_modules\/\.bin\//, '');
  return { directory: project.directory, env, words };
}

const isScript = ({ manifest }: Project, name = ''): boolean => Object.hasOwn(manifest?.scripts ?? {}, name);

const isCompiler = (program = ''): boolean => /^(tsc|tsgo)$/.test(program);

/** Whether a command is a check of something other than behaviour. */
function isOtherWork([program = '', ...args]: readonly string[]): boolean {
  return isCompiler(program) ? args.includes('--noEmit') : otherPrograms.test(program);
}

/** The `tsconfig` that a step compiles, if it does only that and the file is one for the main code. */
function mainConfigOf({ command }: Step): string | undefined {
  const [program, ...args] = command?.words ?? [];
  const paths = args.filter((word) => !/^(-p|--project|-b|--build|\.)$/.test(word));
  const isMain = isCompiler(program) && paths.every((word) => /^tsconfig(\.build)?\.json$/.test(word));
  return isMain && command ? resolve(command.directory, paths[0] ?? 'tsconfig.json') : undefined;
}

const namesOutput = ({ words }: TestCommand): boolean =>
  words.some((word) => /(^|=)(\.\/)?(dist|build|out)(\/|$)/.test(word));

/** Whether a command may run compiled tests: it names the output, or is Node.js with nothing to load TypeScript. */
const mayRunOutput = (command: TestCommand): boolean =>
  namesOutput(command) ||
  (command.words[0] === 'node' && !command.words.some((word) => /ts-node|tsx|\.[cm]?ts\b/.test(word)));

/** Scripts that each call the next twice come to any number of calls. Later ones are left to the package manager. */
const mostCalls = 200;

/** The steps of a script with its `pre` and `post` scripts, following calls of other scripts. */
function stepsOf(
  project: Project,
  name: string,
  env: TestCommand['env'],
  args: readonly string[],
  open: readonly string[],
  budget = { calls: mostCalls },
): Step[] | undefined {
  if (open.includes(name) || budget.calls-- <= 0) return undefined;
  const steps: Step[] = [];
  for (const each of [`pre${name}`, name, `post${name}`].filter((script) => isScript(project, script))) {
    const text = project.manifest?.scripts?.[each] ?? '';
    const lines = splitLine(text);
    if (!lines && each === name) return undefined;
    if (!lines) steps.push({ line: text, command: undefined });
    for (const [index, line] of (lines ?? []).entries()) {
      const read = readCommand(line, project, env);
      const isLast = each === name && index === (lines?.length ?? 0) - 1;
      const command = { ...read, words: [...read.words, ...(isLast ? args : [])] };
      const called = scriptsCalled(project, command.words);
      if (called?.names.join() === 'build' && called.args.length === 0) {
        steps.push(building);
        continue;
      }
      const inner = called?.names
        .filter((script) => !isOtherScript(project, script))
        .map((script) => stepsOf(project, script, command.env, called.args, [...open, name], budget));
      // What was handed to this script is not in a step's own text, so one that is left over must run through its caller.
      const needsCaller = Object.keys(command.env).length > 0 || (called?.args.length ?? 0) > 0;
      const isFollowed = inner?.every((found) => found && (!needsCaller || found.length <= 1));
      if (inner && isFollowed)
        steps.push(
          ...inner
            .flatMap((found) => found ?? [])
            .map((step) => (needsCaller && step !== building ? { ...step, line } : step)),
        );
      else if (!isOtherWork(command.words)) steps.push({ line, command });
    }
  }
  return steps;
}

/** Whether a command only reaches the members' tests, or tsbt, which `test` does by itself. */
function isFanOut(project: Project, { line, command }: Step): boolean {
  // `test` runs no scripted tests by itself.
  if (command?.words.includes('scripted') && !command.words.includes('test')) return false;
  return !hasScript({ ...project, manifest: { scripts: { test: line } } }, 'test');
}

/** The words of a command without the programs that only measure it or give it variables, and without its reports. */
function unwrapped(words: readonly string[]): readonly string[] {
  const [program = ''] = words;
  const start = /^(dotenvx?|env-cmd|c8|nyc)$/.test(program)
    ? words.findIndex((word) => /^(node|tsx|jest|vitest)$/.test(word))
    : 0;
  const isReport = (word: string): boolean =>
    /^--(experimental-test-coverage$|test-(coverage|reporter)[\w-]*=)/.test(word);
  return start < 0 ? [] : words.slice(start).filter((word) => !isReport(word));
}

/** The commands of a line that must each have succeeded, with the arguments that are written, if the line has. */
function certainCommands(line: string, project: Project): TestCommand[] {
  // A variable that only adds to itself, as NODE_OPTIONS often does, says as much without that.
  const text = line.replace(/\b(\w+)="\$\{?\1\}? ?/g, '$1="').replace(/\s\d?>>?(&\d|\s*[\w./-]+)(?=\s|;|$)/g, '');
  const bare = text.replace(/'[^']*'|"[^"$`\\]*"/g, (quoted) => '_'.repeat(quoted.length));
  // These can hide a failure, pass over a command, or change what it finds.
  if (/[|\n#(){}`"']|(?<!&)&(?!&)|(^|[;&])\s*(cd|pushd|source|\.|exit|exec|trap|if|for|while|case)\s/.test(bare))
    return [];
  const start = bare.trimEnd().replace(/;$/, '').lastIndexOf(';') + 1;
  const ends = [...bare.matchAll(/&&|;\s*$|$/g)].map(({ index }) => index).filter((index) => index >= start);
  return ends.flatMap((end, index) => {
    const from = index === 0 ? start : (ends[index - 1] ?? 0) + 2;
    if (/[$<>%]/.test(bare.slice(from, end))) return [];
    const command = readCommand(text.slice(from, end), project, {});
    return { ...command, words: unwrapped(command.words) };
  });
}

const recognizes = (framework: TestFramework, command: TestCommand): boolean =>
  framework.recognizes ? framework.recognizes(command) : command.words[0] === framework.name;

/** The plan for a script that must run as it is written. */
function wholePlan(text: string, project: Project, frameworks: readonly TestFramework[]): ScriptPlan {
  const certain = project.isRoot && project.aggregates.length > 0 ? certainCommands(text, project) : [];
  const taken = frameworks.map((each) => [each.name, certain.filter((command) => recognizes(each, command))] as const);
  return { ...noScript, isWhole: true, commands: Object.fromEntries(taken.filter(([, { length }]) => length > 0)) };
}

/**
 * Reads a project's `test` script.
 * @param compiled the `tsconfig` files that `compile` is known to use
 */
export function planScript(
  project: Project,
  frameworks: readonly TestFramework[],
  compiled: readonly string[] = [],
): ScriptPlan {
  const text = project.manifest?.scripts?.['test'] ?? '';
  if (text.trim() === '' || text.includes('no test specified')) return noScript;
  const isOwn = hasScript(project, 'test');
  const all = stepsOf(project, 'test', {}, [], []);
  if (!all) return isOwn ? wholePlan(text, project, frameworks) : noScript;
  const takerOf = ({ command }: Step): TestFramework | undefined =>
    command && frameworks.findLast((each) => recognizes(each, command));
  const calls = all.flatMap((step) => (takerOf(step) && step.command) || []);
  // `compile` may use a `tsconfig` that leaves the tests out, which matters where it is their output that runs.
  const isCompiled = (step: Step): boolean => {
    const config = mainConfigOf(step);
    return config !== undefined && (compiled.includes(config) || !calls.some(mayRunOutput));
  };
  const steps = all.filter((step) => step !== building && !isCompiled(step));
  const isReplaced = (step: Step): boolean => takerOf(step) !== undefined || isFanOut(project, step);
  const first = steps.findIndex(isReplaced);
  if (first < 0 && steps.length > 0 && isOwn) return wholePlan(text, project, frameworks);
  // A script that only lints or type-checks is still what the project calls a test.
  if (first < 0 && isOwn) return { ...noScript, after: [text] };
  const left = steps.filter((step) => !isReplaced(step));
  const prepares = (step: Step): boolean =>
    steps.indexOf(step) < first && !otherRunners.test(step.command?.words[0] ?? '');
  const taken = frameworks.map((framework): [string, TestCommand[]] => [
    framework.name,
    steps.flatMap((step) => (takerOf(step) === framework && step.command) || []),
  ]);
  return {
    isWhole: false,
    commands: Object.fromEntries(taken.filter(([, commands]) => commands.length > 0)),
    builds: all.includes(building),
    fansOut: steps.some((step) => isFanOut(project, step)),
    before: left.filter(prepares).map(({ line }) => line),
    after: left.filter((step) => !prepares(step)).map(({ line }) => line),
    makesTests: calls.some(namesOutput) || left.filter(prepares).some(({ command }) => isCompiler(command?.words[0])),
  };
}
