import { Compile, dependenciesOf, dynamicTask, mapTask, sequential, task, withAggregates } from 'tsbt';
import type { State, Task, TaskContext } from 'tsbt';
import { readFanOut } from '../../toolkit/script/fan-out.ts';
import { valuesOf } from '../../toolkit/script/invocation.ts';
import { appendArguments } from '../../toolkit/script/quoting.ts';
import { isolate, leavesOf, type Handed } from '../../toolkit/script/steps.ts';
import { parseScript, wordsOf } from '../../toolkit/script/syntax.ts';
import { watchFiles } from '../watch/index.ts';
import { optionsOf, type Declarations } from './declarations.ts';
import { planFanOut } from './fan-out.ts';
import { scriptHandlers } from './keys.ts';
import { isBuilt, noteBuilt } from './line-builds.ts';
import type { Order } from './order.ts';
import type { Script } from './request.ts';
import { declarationsOf } from './run-declarations.ts';
import type { ScriptCache } from './script-cache.ts';
import { publishedPaths } from './script-globs.ts';
import { runSteps, scriptSteps, type Step } from './shell.ts';

/** How some steps are to be run. */
export interface Manner extends Handed {
  /** The command has named the script, and perhaps in no other project. */
  readonly isAsked?: boolean;
  readonly isAlone?: boolean;
  /** Other work has come before them, which a task that has run already has not seen. */
  readonly follows?: boolean;
  /** They are only some of a script's steps. */
  readonly isPart?: boolean;
  /** No handler may stand in for any. */
  readonly isAsWritten?: boolean;
  /** A task runner's declarations say which variables they see. */
  readonly isTask?: boolean;
  readonly isFromRoot?: boolean;
}

/** Gives the task that stands in for a fan-out or a call of `build`, at the time when that is due. */
type Replace = (script: Script, step: Step, manner: Manner) => Task<unknown> | undefined;
type Body = (context: TaskContext) => Promise<void>;

const asBuilt = { status: 'fresh', reason: 'it has run on this line, and no file has changed since' } as const;
const usuallyPersistent = /^(dev|serve|start|watch)(:|$)|:watch$/;

/** Whether a script runs until it is stopped. */
export function isPersistent(script: Script, declared: Declarations): boolean {
  const { persistent, outputs } = optionsOf(declared, script);
  return persistent ?? (outputs === undefined && usuallyPersistent.test(script.name));
}

const callsBuild = ({ parts, invocation }: Step): boolean =>
  invocation !== undefined &&
  Object.keys(invocation.env).length === 0 &&
  parts?.some(({ name }) => name === 'build') === true &&
  parts.every(({ name, args }) => /^(pre|post)?build$/.test(name) && args.length === 0);

/** Maps each step of a script to an equivalent task, or to a shell that runs it as written. */
export class Work {
  /** How many steps have run in a shell between the replaced steps of a script. */
  stepsRun = 0;
  readonly #state: State;
  readonly #declared: Declarations;
  readonly #order: Order;
  readonly #replace: Replace;
  #cache: Promise<ScriptCache> | undefined;
  #terminal: Promise<unknown> = Promise.resolve();

  constructor(state: State, order: Order, replace: Replace) {
    this.#state = state;
    this.#declared = declarationsOf(state);
    this.#order = order;
    this.#replace = replace;
  }

  /** The task that runs a script whose prerequisites have finished. */
  ofScript(script: Script, manner: Manner): Promise<Task<unknown>> {
    const { project, name } = script;
    const { args = [] } = manner;
    const stepsWith = (handed: Handed): Step[] => scriptSteps(project, name, this.#state, handed);
    const steps = stepsWith(manner);
    if (args.length === 0 || project.aggregates.length === 0) return this.ofSteps(script, steps, manner);
    // Arguments that a fan-out's tool would not understand are meant for the members' scripts.
    const bare = stepsWith({ env: manner.env });
    const [given, plain] = [steps, bare].map((all) => all.find((each) => each.name === name));
    const scriptsOf = (step?: Step): string | undefined =>
      step?.invocation && readFanOut(valuesOf(step.invocation))?.scripts.join();
    if (!plain || !planFanOut(project, plain, this.#state) || scriptsOf(given) === scriptsOf(plain))
      return this.ofSteps(script, steps, manner);
    const forwarding = { ...plain, args, forwarded: args };
    return this.ofSteps(
      script,
      bare.map((each) => (each === plain ? forwarding : each)),
      manner,
    );
  }

  /** The task that runs some steps of a script in their order. */
  async ofSteps(script: Script, steps: readonly Step[], manner: Manner): Promise<Task<unknown>> {
    const leaves = leavesOf(steps);
    const placed = (step: Step): Manner => ({
      ...manner,
      follows: manner.follows || leavesOf([step])[0] !== leaves[0],
    });
    const replaced = new Map<Step, Task<unknown>>();
    let fansOut = false;
    const visit = async (step: Step): Promise<void> => {
      const asWritten = this.#inShell(script, [step], manner, true);
      const isFanOut = planFanOut(script.project, step, this.#state) !== undefined;
      const isAlone = !manner.isPart && leavesOf([step]).length === leaves.length;
      const found =
        isFanOut || (manner.isPart && callsBuild(step))
          ? dynamicTask({}, () => this.#replace(script, step, placed(step)) ?? asWritten)
          : await this.#handle(script, step, placed(step), isAlone, asWritten);
      fansOut ||= isFanOut;
      if (found) replaced.set(step, found);
      else for (const part of step.parts ?? []) await visit(part);
    };
    for (const step of steps) await visit(step);
    const cut = isolate(steps, (step) => replaced.has(step));
    // A cache hit for the whole is quicker than any stand-in for a part.
    const isWhole = cut.length === steps.length && cut.every((step) => replaced.has(step) || step.name !== script.name);
    const cached =
      manner.isPart || fansOut || (replaced.size > 0 && isWhole)
        ? undefined
        : await this.#cached(script, steps, manner);
    if (cached) return cached;
    if (replaced.size === 0) return this.#inShell(script, steps, manner, manner.isPart === true);
    const tasks = cut.map((step) => replaced.get(step) ?? this.#inShell(script, [step], manner, true));
    const { project, name } = script;
    if (!fansOut || manner.isPart || name !== 'build' || manner.args?.length) return sequential(...tasks);
    // As a whole, a root's `build` too need run only once on a line.
    const all = this.#state.build.projects;
    if (!manner.isAsked && !manner.follows && isBuilt(this.#state, project, all))
      return task({}, (_, { report }) => report(asBuilt));
    return sequential(
      ...tasks,
      mapTask({}, () => noteBuilt(this.#state, project, all)),
    );
  }

  async #cached(script: Script, steps: readonly Step[], manner: Manner): Promise<Task<void> | undefined> {
    const { outputs, cache, interactive } = optionsOf(this.#declared, script);
    if (outputs === undefined || cache === false || interactive || isPersistent(script, this.#declared))
      return undefined;
    this.#cache ??= import('./script-cache.ts').then(
      ({ ScriptCache }) => new ScriptCache(this.#state, this.#declared, this.#order),
    );
    // Who has called a script makes no difference to its result.
    return (await this.#cache).taskFor(script, marked(script, steps, { isTask: manner.isTask }));
  }

  /** Offers a step to the handlers, if it is literal commands and calls no other script. */
  async #handle(
    { project }: Script,
    step: Step,
    manner: Manner,
    isAlone: boolean,
    asWritten: Task<void>,
  ): Promise<Task<unknown> | undefined> {
    const own = step.invocation ? [step] : (step.parts ?? []);
    if (manner.isAsWritten || own.length === 0 || own.some(({ invocation }) => !invocation)) return undefined;
    const variables = Object.entries(step.env ?? {}).map((pair) => pair.join('='));
    const { commands } = parseScript(appendArguments(step.line, step.args, 'sh'));
    const offer = {
      project,
      name: step.name,
      commands: commands.map((each) => [...variables, ...wordsOf(each)]),
      asWritten,
    };
    for (const handler of this.#state.get(scriptHandlers.in(project)).toReversed()) {
      const handled = await handler({ ...offer, isAlone, follows: manner.follows === true });
      if (handled) return handled;
    }
    return undefined;
  }

  #inShell(script: Script, steps: readonly Step[], manner: Manner, isPart: boolean): Task<void> {
    const isEndless = isPersistent(script, this.#declared);
    const isInteractive = manner.isAlone || optionsOf(this.#declared, script).interactive === true;
    const work: Body = (context) => {
      if (isPart && script.project.isRoot) this.stepsRun++;
      return this.#run(marked(script, steps, manner), context, isInteractive);
    };
    const isWholeBuild =
      !isPart && script.name === 'build' && steps.every(({ args, env }) => args.length === 0 && !env);
    const run = isWholeBuild ? this.#oncePerLine(script, manner, work) : work;
    // A server writes logs and data as it runs, and `~` must not restart it for those.
    const watched = async (): Promise<string[]> =>
      (await this.#watched(script)).filter((path) => !isEndless || /\.[cm]?[jt]sx?$/.test(path));
    // One that ends keeps its turn at the build even if it has the terminal.
    return task({}, (_, context) => watchFiles(context, watched).then(() => run(context)), {
      tags: isEndless ? { all: 0, persistent: 1 } : { script: 1, persistent: 0 },
    });
  }

  /** `compile test package` needs a `build` that is not cached three times, and once is enough if nothing changes. */
  #oncePerLine(script: Script, { isAsked, isFromRoot, follows }: Manner, work: Body): Body {
    const { project } = script;
    const { build } = this.#state;
    return async (context) => {
      const named = this.#order.before(script).map((each) => each.project);
      const upstream = dependenciesOf(project, { configuration: Compile }).map((each) => each.project);
      const around = [...withAggregates(project), build.rootProject, ...named, ...upstream];
      if (!isAsked && !isFromRoot && !follows && isBuilt(this.#state, project, around)) {
        return context.report(asBuilt);
      }
      await work(context);
      noteBuilt(this.#state, project, around);
    };
  }

  /** What `~` watches for a script that is not cached: the files that it would count as inputs if it were. */
  async #watched(script: Script): Promise<string[]> {
    const { InputFinder } = await import('./script-inputs.ts');
    const { project } = script;
    const declared = [...this.#declared(project).values()].map(({ outputs = [] }) => outputs);
    const built = script.name === 'build' ? publishedPaths(project.manifest).filter((path) => path !== 'src') : [];
    return new InputFinder(this.#state.build.root, this.#state.build.targetRoot).inputs(
      project.directory,
      optionsOf(this.#declared, script),
      [...declared, built],
    );
  }

  /** Scripts that get the terminal take turns at it. */
  #run(steps: readonly Step[], context: TaskContext, interactive: boolean): Promise<void> {
    if (!interactive) return runSteps(steps, context, false);
    const turn = this.#terminal.then(() => runSteps(steps, context, true));
    this.#terminal = turn.catch(() => {});
    return turn;
  }
}

/** Steps as the shell needs them. */
function marked({ name: task }: Script, steps: readonly Step[], { isTask, isFromRoot }: Manner): Step[] {
  return steps.map(({ name, line, args, env, folder }) => ({
    name,
    line,
    args,
    env,
    folder,
    isFromRoot,
    ...(isTask && { task }),
  }));
}
