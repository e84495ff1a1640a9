import { join } from 'node:path';
import { BuildError, isBuildError, relativePath, type Project, type State, type TaskContext } from 'tsbt';
import { appendArguments } from '../../toolkit/script/quoting.ts';
import { meansTheSame, stepsOf, type Handed, type Step as ScriptStep } from '../../toolkit/script/steps.ts';
import { isCaller } from './callers.ts';
import { scriptEnvironment } from './environment.ts';
import { isOwnScript, manifestScripts, scriptText } from './manifest-scripts.ts';
import { nxTargetsOf } from './nx-targets.ts';
import { managerRules, type ManagerRules } from './rules.ts';

/** How `runScript` runs a script. */
export interface RunScriptOptions {
  /** Arguments for the script itself, and not for its `pre` and `post` scripts. Each arrives unchanged. */
  readonly args?: readonly string[];
  /** Gives it the terminal. Its output is then not logged. */
  readonly interactive?: boolean;
  /** A shell line to run in place of the script's own, with no `pre` or `post` script. */
  readonly line?: string;
}

/** A step, with what only the one who runs it knows. */
export interface Step extends ScriptStep {
  /** The folder to run in, relative to the project. */
  readonly folder?: string;
  /** The task whose declarations say which variables it sees, unless a package manager runs it. */
  readonly task?: string;
  /** Whether the root's script has started it, which then counts as where the user is. */
  readonly isFromRoot?: boolean;
  /** Of a fan-out: more arguments for the members' scripts, and a script of theirs that other tasks see to. */
  readonly forwarded?: readonly string[];
  readonly except?: string;
}

/** The steps of a project's script, or of the Nx target that takes its place. */
export function scriptSteps(project: Project, name: string, state: State, handed: Handed = {}): Step[] {
  const { args = [] } = handed;
  const target = nxTargetsOf(project)?.commands.get(name);
  if (!target || target.line !== scriptText(project, name))
    return stepsOf(manifestScripts(project), name, managerRules(state, project), handed);
  const { line, directory, env } = (args.length > 0 && target.withArguments) || target;
  return [{ name, line, args, env: { ...handed.env, ...env }, folder: relativePath(project.directory, directory) }];
}

/** See `runScript`. */
export async function runWholeScript(name: string, context: TaskContext, options: RunScriptOptions): Promise<boolean> {
  const { project, host, state } = context;
  const { args = [], interactive = false, line } = options;
  const isOwnWork = line !== undefined || isOwnScript(project, name);
  if (!isOwnWork || isCaller(host.env, project, name)) return false;
  const steps = line === undefined ? scriptSteps(project, name, state, { args }) : [{ name, line, args }];
  await runSteps(steps, context, interactive);
  return true;
}

const isCmd = (shell: string): boolean => /(^|[\\/])cmd(\.exe)?$/i.test(shell);

/** The line that has the package manager run one script, where tsbt has no shell that would read it as that does. */
function throughManager(step: Step, project: Project, rules: ManagerRules): Step | undefined {
  const isWholeScript = step.folder === undefined && step.line === manifestScripts(project)[step.name];
  if (!isWholeScript || !/^(portable|unknown)$/.test(rules.shell) || meansTheSame(step.line, rules)) return undefined;
  const alone = rules.manager === 'pnpm' ? ' --config.enable-pre-post-scripts=false' : '';
  return { ...step, line: `${rules.manager}${alone} run`, args: [step.name, ...step.args] };
}

/** Runs steps one after another in the task's project, as a package manager would. */
export async function runSteps(steps: readonly Step[], context: TaskContext, interactive: boolean): Promise<void> {
  const { project, host, log, exec, state } = context;
  const rules = managerRules(state, project);
  const quoting = isCmd(rules.program) ? 'cmd' : 'sh';
  for (const written of steps.filter(({ name }) => !isCaller(host.env, project, name))) {
    const step = throughManager(written, project, rules) ?? written;
    const line = appendArguments(step.line, step.args, quoting);
    if (line.trim() === '') continue;
    const env = await scriptEnvironment(step, context);
    log.info(`$ ${appendArguments(written.line, written.args, quoting)}`);
    try {
      // Quotes in an argument would not reach cmd.exe as they are, but those in a variable do.
      await exec(rules.program, quoting === 'cmd' ? ['/d', '/s', '/c', '%TSBT_SCRIPT_LINE%'] : ['-c', line], {
        env: quoting === 'cmd' ? { ...env, TSBT_SCRIPT_LINE: line } : env,
        cwd: step.folder,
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
