import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, isBuildError, readText, type Project, type TaskContext } from 'tsbt';
import { isCaller } from './callers.ts';
import { scriptEnvironment } from './environment.ts';
import { isOwnScript, scriptText } from './manifest-scripts.ts';
import { appendArguments } from '../../toolkit/script/quoting.ts';
import { readShellLine } from './shell-line.ts';

/** How `runScript` runs a script. */
export interface RunScriptOptions {
  /** Arguments for the script itself, and not for its `pre` and `post` scripts. Each arrives unchanged. */
  readonly args?: readonly string[];
  /** Gives it the terminal. Its output is then not logged. */
  readonly interactive?: boolean;
  /** A shell line to run in place of the script's own, with no `pre` or `post` script. */
  readonly line?: string;
}

/** One line for the shell, and the name that it runs under. */
export interface Step {
  readonly name: string;
  readonly line: string;
  readonly args: readonly string[];
}

/** A script's own step, and those of its `pre` and `post` scripts where it has them. */
export function stepsOf(project: Project, name: string, args: readonly string[]): Step[] {
  return [`pre${name}`, name, `post${name}`].flatMap((each) => {
    const line = scriptText(project, each);
    return line === undefined ? [] : { name: each, line, args: each === name ? args : [] };
  });
}

/** See `runScript`. */
export async function runWholeScript(name: string, context: TaskContext, options: RunScriptOptions): Promise<boolean> {
  const { project, host } = context;
  const { args = [], interactive = false, line } = options;
  const isOwnWork = line !== undefined || isOwnScript(project, name);
  if (!isOwnWork || isCaller(host.env, project, name)) return false;
  await runSteps(line === undefined ? stepsOf(project, name, args) : [{ name, line, args }], context, interactive);
  return true;
}

/** Runs steps one after another in the task's project, as a package manager would. */
export async function runSteps(steps: readonly Step[], context: TaskContext, interactive: boolean): Promise<void> {
  const { project, host, log, exec } = context;
  for (const step of steps.filter(({ name }) => !isCaller(host.env, project, name))) {
    const shell = shellOf(context);
    const isCmd = /(^|[\\/])cmd(\.exe)?$/i.test(shell);
    const line = appendArguments(step.line, step.args, isCmd ? 'cmd' : 'sh');
    if (line.trim() === '') continue;
    const env = await scriptEnvironment(step, context);
    log.info(`$ ${line}`);
    try {
      // Quotes in an argument would not reach cmd.exe as they are, but those in a variable do.
      await exec(shell, isCmd ? ['/d', '/s', '/c', '%TSBT_SCRIPT_LINE%'] : ['-c', withYarnBuiltIn(line)], {
        env: isCmd ? { ...env, TSBT_SCRIPT_LINE: line } : env,
        interactive,
        label: `The script ${step.name}`,
      });
    } catch (cause) {
      if (!isBuildError(cause) || cause.category !== 'failure') throw cause;
      // A script's own status could be taken for one of tsbt's, such as 2 for a wrong command line.
      throw new BuildError(cause.message, { position: { file: join(project.directory, 'package.json') }, cause });
    }
  }
}

function shellOf({ host, state }: TaskContext): string {
  const file = join(state.build.root, '.npmrc');
  const configured = existsSync(file)
    ? /^[ \t]*script-shell[ \t]*=[ \t]*["']?([^"'\r\n]*[^"'\s])/m.exec(readText(file))
    : undefined;
  const usual = process.platform === 'win32' ? (host.env.ComSpec ?? 'cmd.exe') : '/bin/sh';
  return host.env.npm_config_script_shell || (configured?.[1] ?? usual);
}

/** The shell of Yarn 2 and later has `run` as a short form of `yarn run`. */
function withYarnBuiltIn(line: string): string {
  const callsRun = readShellLine(line).commands.some(([program]) => program === 'run');
  return callsRun ? `command -v run >/dev/null || run() { yarn run "$@"; }\n${line}` : line;
}
