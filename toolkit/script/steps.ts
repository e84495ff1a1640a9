import { deepestCall, readCall } from './calls.ts';
import { invocationOf, valuesOf, type Invocation, type Scripts, type Variables } from './invocation.ts';
import { appendArguments } from './quoting.ts';
import { parseScript, type Operand } from './syntax.ts';

/** How a workspace's package manager runs scripts. */
export interface Rules {
  readonly manager: string;
  /** Whether a script runs between its `pre` and `post` scripts. */
  readonly runsHooks: boolean;
  /**
   * `portable` is Yarn's own shell, which pnpm can use too. Of an `other` one, such as cmd.exe, only bare words are
   * understood. It is `unknown` where nothing but the manager itself can run a script.
   */
  readonly shell: 'sh' | 'portable' | 'other' | 'unknown';
}

/** What a caller hands to a script. */
export interface Handed {
  readonly args?: readonly string[];
  readonly env?: Variables;
}

/** A script, or a part of one. Running it as written is always right, and so is running its parts in order. */
export interface Step {
  /** The script that it is written in. */
  readonly name: string;
  readonly line: string;
  /** Arguments that follow the line. */
  readonly args: readonly string[];
  /** The variables that its callers have set. */
  readonly env?: Variables;
  /** Set if it is one command whose every word is understood. Its variables include those of the callers. */
  readonly invocation?: Invocation;
  /** The operands of its `&&`, or the scripts that it calls. */
  readonly parts?: readonly Step[];
}

/** The rules to go by before the manager's settings have been read. Under them the most scripts run. */
export const usualRules: Rules = { manager: '', runsHooks: true, shell: 'sh' };

/** Scripts that each call the next twice come to any number of calls. Later ones are left to the package manager. */
const mostCalls = 200;

/** Whether a line means to the workspace's shell what it means to `sh`. */
export function meansTheSame(line: string, { shell }: Rules): boolean {
  if (shell === 'unknown') return false;
  if (shell !== 'portable')
    return shell === 'sh' || /^[\w./-]+( [\w@+=:,./-]+| && [\w./-]+| "[\w@+=:,./* -]*")*$/.test(line);
  const isLiteral = ({ command }: Operand): boolean =>
    command !== undefined && command.words[0]?.value !== 'run' && command.words.every(({ glob }) => !glob);
  return !/[\\#{[]/.test(line) && parseScript(line).operands?.every(isLiteral) === true;
}

/** The names of a script and of the `pre` and `post` scripts that a program runs around it. */
function withHooks(scripts: Scripts, name: string, by: string, rules: Rules): string[] {
  const runsHooks = by === rules.manager ? rules.runsHooks : by !== 'node';
  // pnpm takes it that a script which names a hook calls it by itself.
  const isRun = (hook: string): boolean => runsHooks && !(by === 'pnpm' && scripts[name]?.includes(hook));
  return [`pre${name}`, name, `post${name}`].filter(
    (each) => Object.hasOwn(scripts, each) && (each === name || isRun(each)),
  );
}

/** A script, between its `pre` and `post` scripts, each as a tree of steps. */
export function stepsOf(scripts: Scripts, name: string, rules: Rules, handed: Handed = {}): Step[] {
  let calls = 0;
  const ofScript = (name: string, by: string, { args = [], env = {} }: Handed, open: readonly string[]): Step[] =>
    withHooks(scripts, name, by, rules).map((each) => {
      const variables = Object.keys(env).length > 0 && { env };
      const whole = { name: each, line: scripts[each]!, args: each === name ? args : [], ...variables };
      const line = appendArguments(whole.line, whole.args, 'sh');
      const operands = meansTheSame(line, rules) ? parseScript(line).operands : undefined;
      const parts = operands?.map((operand) =>
        ofOperand({ ...whole, line: operand.text, args: [] }, operand, [...open, name]),
      );
      return parts?.length === 1 ? { ...parts[0], ...whole } : { ...whole, ...(parts && { parts }) };
    });
  const ofOperand = (step: Step, { command }: Operand, open: readonly string[]): Step => {
    if (!command) return step;
    const { words, env: own } = invocationOf(command, scripts);
    const invocation = { words, env: { ...step.env, ...own } };
    const call = readCall(valuesOf(invocation), scripts);
    const by = call?.by ?? rules.manager;
    // Another manager's settings are unknown, but npm and Node.js have none that differ from the usual.
    const isKnown = by === rules.manager || rules === usualRules || (/^(npm|node)$/.test(by) && rules.shell === 'sh');
    const hasGlob = call?.by !== undefined && words.some(({ glob }) => glob);
    const isEndless = open.length > deepestCall || call?.names.some((each) => open.includes(each));
    if (!call || call.isParallel || !isKnown || hasGlob || isEndless || calls++ > mostCalls)
      return { ...step, invocation };
    const parts = call.names.flatMap((each) => ofScript(each, by, { args: call.args, env: invocation.env }, open));
    return { ...step, invocation, parts };
  };
  return Object.hasOwn(scripts, name) ? ofScript(name, rules.manager, handed, []) : [];
}

/** The steps that have no parts, in order. */
export const leavesOf = (steps: readonly Step[]): Step[] =>
  steps.flatMap((step) => (step.parts ? leavesOf(step.parts) : step));

/** The same work as some steps, cut only as far as it takes for each that passes a test to stand alone. */
export function isolate(steps: readonly Step[], isWanted: (step: Step) => boolean): Step[] {
  return steps.flatMap((step) => {
    const parts = step.parts && !isWanted(step) ? isolate(step.parts, isWanted) : [];
    return parts.some(isWanted) ? parts : step;
  });
}
