import { join, resolve } from 'node:path';
import { appendArguments } from '../script/quoting.ts';
import { fieldsOf, isFields, itemsOf, unknownFields } from './fields.ts';
import { edgesOf } from './nx-edges.ts';
import { interpolate, optionsOf, type NxProject, type NxWorkspace } from './nx-projects.ts';
import type { Fields } from './task-runner.ts';

/** A line for the shell that does what a target of Nx does. It has no `pre` or `post` script. */
export interface NxCommand {
  readonly line: string;
  /** The absolute folder to run it in. */
  readonly directory: string;
  /** Variables to lay over the user's. */
  readonly env: Readonly<Record<string, string>>;
  /** Whether the line starts Nx, which then does its own caching. */
  readonly startsNx?: boolean;
  /** What to run instead when there are arguments to append. */
  readonly withArguments?: NxCommand;
}

const shell = process.platform === 'win32' ? 'cmd' : 'sh';

/** The command of a target, unless it is only the script of its own name, or there is nothing to run. */
export function commandOf(nx: NxWorkspace, project: NxProject, name: string): NxCommand | undefined {
  const target = project.targets.get(name);
  if (!target) return undefined;
  const { directory, manifest } = project.member;
  const options = optionsOf(target);
  if (edgesOf(nx, project, name).needsNx) return throughNx(nx, project, name, true);
  if (target.executor === 'nx:noop') {
    return Object.hasOwn(fieldsOf(manifest?.scripts), name) ? { line: '', directory, env: {} } : undefined;
  }
  if (target.executor === 'nx:run-script' && typeof options.script === 'string' && Object.keys(options).length === 1) {
    if (options.script === name) return undefined;
    const manager = packageManagerOf(nx);
    const command = { line: appendArguments(`${manager} run`, [options.script], shell), directory, env: {} };
    return manager === 'npm' ? { ...command, withArguments: { ...command, line: `${command.line} --` } } : command;
  }
  const byNx = throughNx(nx, project, name, false);
  const isWritten = target.executor === 'nx:run-commands' && !project.inferred?.has(name);
  const own = isWritten ? readRunCommands(nx, project, options) : undefined;
  // Nx takes some arguments for options of the target, and gives the others to each of its commands.
  return own ? { ...own, withArguments: byNx } : byNx;
}

function packageManagerOf({ root, files, settings }: NxWorkspace): string {
  const lockfiles = { 'bun.lock': 'bun', 'bun.lockb': 'bun', 'yarn.lock': 'yarn', 'pnpm-lock.yaml': 'pnpm' };
  const [, found = 'npm'] = Object.entries(lockfiles).find(([file]) => files.hasFile(join(root, file))) ?? [];
  return String(fieldsOf(settings.fields.cli).packageManager ?? found);
}

function throughNx(nx: NxWorkspace, project: NxProject, name: string, withDependencies: boolean): NxCommand {
  const { version } = fieldsOf(nx.files.readJson(join(nx.root, 'node_modules/nx/package.json')));
  // An earlier Nx would give the option to the target, so it runs the dependencies again.
  const isAlone = !withDependencies && !(parseInt(String(version)) < 20);
  // Nx cannot hash the outputs of tasks that it has left out, so it could take an old result for a current one.
  const inputs = JSON.stringify([project.targets.get(name)?.inputs, project.namedInputs, nx.settings.namedInputs]);
  const flags = ['--excludeTaskDependencies', inputs.includes('"dependentTasksOutputFiles"') ? '--skipNxCache' : []];
  const line = appendArguments('nx run', [`${project.name}:${name}`, ...(isAlone ? flags.flat() : [])], shell);
  return { line, directory: nx.root, env: {}, startsNx: true };
}

const runOptions = ['command', 'commands', 'cwd', 'env', 'parallel', 'color', 'forwardAllArgs', 'tty', 'usePty'];
const commandOptions = ['command', 'description', 'forwardAllArgs', 'prefix', 'prefixColor', 'color', 'bgColor'];

/** What `nx:run-commands` does with its options, if all of them are understood. */
function readRunCommands(nx: NxWorkspace, project: NxProject, options: Fields): NxCommand | undefined {
  const { command, commands, cwd = '', parallel = true } = options;
  const given = command ? [[command].flat().join(' ')] : itemsOf(commands);
  const texts = given.map((each) =>
    isFields(each) && unknownFields(each, commandOptions).length === 0 ? each.command : each,
  );
  const variables = Object.entries(fieldsOf(options.env)).filter(([name]) => name !== 'PATH');
  const isLiteral = (text: unknown): text is string =>
    typeof text === 'string' && !/\{\s*(args|env|options|project)\b|.\{workspaceRoot\}/.test(text);
  const isUnderstood =
    unknownFields(options, runOptions).length === 0 &&
    (Boolean(command) || Array.isArray(commands)) &&
    (shell === 'sh' || texts.length <= 1) &&
    variables.every(([, value]) => isLiteral(value));
  if (!isUnderstood || !texts.every(isLiteral) || !isLiteral(cwd)) return undefined;
  const lines = texts.map((text) => interpolate(text, project));
  const env = Object.fromEntries(variables.map(([name, value]) => [name, interpolate(String(value), project)]));
  return {
    line: lines.length <= 1 ? lines.join('') : parallel === false ? inTurn(lines) : sideBySide(lines),
    directory: resolve(nx.root, interpolate(cwd, project)),
    env: options.color === true ? { ...env, FORCE_COLOR: 'true' } : env,
  };
}

/** Nx gives each command a shell of its own, which matters unless it is one plain call of a program. */
function isolated(line: string): string {
  const changesShell = /^(cd|export|unset|set|exit|exec|eval|source|umask|trap|alias|\.)( |$)|^\w+=/.test(line);
  return /^\w[\w@%+=:,./* -]*$/.test(line) && !changesShell ? line : appendArguments('sh -c', [line], 'sh');
}

const inTurn = (lines: readonly string[]): string => lines.map(isolated).join(' && ');

function sideBySide(lines: readonly string[]): string {
  const starts = lines.map((line, index) => `${isolated(line)} & job${index}=$!; `);
  const waits = lines.map((_, index) => `wait $job${index} || failed=1; `);
  return `failed=0; ${starts.join('')}${waits.join('')}exit $failed`;
}
