import { BuildError, Compile, constant, dependenciesOf, dynamicTask, parallel, sequential, task } from 'tsbt';
import type { Project, State, Task } from 'tsbt';
import type { Variables } from '../../toolkit/script/invocation.ts';
import { leavesOf, type Handed } from '../../toolkit/script/steps.ts';
import { isCaller, ownCallers } from './callers.ts';
import { environmentOf, optionsOf, runnerProjectsOf, type Declarations } from './declarations.ts';
import { planFanOut, type FanOutPlan } from './fan-out.ts';
import { isGenerator } from './generators.ts';
import { products } from './keys.ts';
import { noteRootStart } from './line-builds.ts';
import { hasScript, isOwnScript, reachesMembers, scriptText } from './manifest-scripts.ts';
import { directDependencies, labelOf, Order } from './order.ts';
import { Producer } from './producer.ts';
import type { Script } from './request.ts';
import { rootBuildOf } from './root-build.ts';
import { declarationsOf } from './run-declarations.ts';
import { scriptNamed, scriptRequest, type ScriptRequest } from './script-keys.ts';
import { scriptSteps, type Step } from './shell.ts';
import { isPersistent, Work, type Manner } from './work.ts';

/** How a script has been called by another. */
interface Call extends Handed, Pick<Manner, 'follows' | 'isAsWritten' | 'isAlone'> {
  readonly by?: FanOutPlan['by'];
  /** The fan-out has been cut down, so it may lack the builds that this one needs. */
  readonly isNarrowed?: boolean;
}

function passed(status: 'fresh' | 'skipped', reason: string): Task<void> {
  return task({}, (_, { report }) => report({ status, reason }), { tags: { all: 0 }, readOnly: true });
}

const keyOf = ({ project, name }: Script): Task<unknown> => scriptNamed(name).key.in(project).optional;

/** Decides what the scripts of one run wait for, and how each was called. A script is planned when it is about to run. */
export class Planner {
  readonly state: State;
  readonly #request: ScriptRequest | undefined;
  readonly #declared: Declarations;
  readonly #order: Order;
  readonly #work: Work;
  /** What the tsbt above this one has built before it started the `build` script that called this one. */
  readonly #builtAbove: ReadonlySet<Project>;
  readonly #calls = new Map<string, Call>();
  /** For each script that has started, how many steps of other scripts had by then run in a shell. */
  readonly #started = new Map<string, number>();
  #producer: Producer | undefined;
  #beforeCompiler: ReadonlyMap<string, Script> | undefined;

  constructor(state: State) {
    const { build, host } = state;
    this.state = state;
    this.#request = state.attribute(scriptRequest);
    this.#declared = declarationsOf(state);
    this.#order = new Order(build, this.#declared);
    this.#work = new Work(state, this.#order, (...args) => this.#replace(...args));
    const building = ownCallers(host.env).filter(({ name }) => name === 'build');
    const callers = build.projects.filter((project) =>
      building.some(({ directory }) => directory === project.directory),
    );
    const parts = callers.flatMap((project) => dependenciesOf(project, { configuration: Compile }));
    this.#builtAbove = new Set(parts.map(({ project }) => project));
  }

  /** The task that runs a script after those that it depends on. */
  plan(project: Project, name: string): Task<unknown> {
    const script = { project, name };
    const [call, isAsked] = [this.#calls.get(labelOf(script)), this.#isAsked(script)];
    if (this.isCaller(script)) return passed('skipped', 'it has started this tsbt');
    if (!isAsked && name === 'build' && this.#builtAbove.has(project))
      return passed('skipped', 'the calling tsbt has built it');
    this.#started.set(labelOf(script), this.#work.stepsRun);
    const before = this.#before(script, call);
    const endless = before.find((each) => isPersistent(each, this.#declared));
    if (endless) {
      throw new BuildError(`It depends on ${labelOf(endless)}, which is persistent and so never ends.`, {
        hint: `If that script does end, give it persistent: false in scriptOptions.`,
      });
    }
    const isProducer = project.isRoot && name === 'build' && this.producer.isActive;
    const manner: Manner = {
      ...call,
      args: call?.args ?? (isAsked ? this.#request?.args : undefined),
      isAsked,
      isAlone: call ? call.isAlone : isAsked && this.#request?.isAlone,
      // The compiler waits for these scripts, so it cannot stand in for a step of theirs.
      isAsWritten: call?.isAsWritten || isProducer || this.#compilerWaitsFor(script),
      isTask: call?.by !== 'manager',
      isFromRoot: call?.by !== undefined,
    };
    const root = name === 'build' && !call?.by ? this.producer.taskFor(project) : constant(undefined);
    const ready = parallel(before.map((each) => this.#taskOf(each)));
    return dynamicTask({ root, ready }, ({ root }) => {
      if (project.isRoot && name === 'build' && rootBuildOf(project).hasOwnWork) noteRootStart(this.state);
      const isDone = root === 'built' && !isAsked && !call;
      return isDone ? passed('fresh', "the root's build script has built it") : this.#work.ofScript(script, manner);
    });
  }

  /** Whether a script has started this tsbt. */
  isCaller({ project, name }: Script): boolean {
    return isCaller(this.state.host.env, project, name);
  }

  /** Notes how a script is called, and gives its steps. */
  call(script: Script, call: Call): Step[] {
    this.#calls.set(labelOf(script), call);
    return this.steps(script, call);
  }

  /** A script's steps. */
  steps({ project, name }: Script, handed?: Handed): Step[] {
    return scriptSteps(project, name, this.state, handed);
  }

  /** What a step would do in the members, if it is a fan-out and all of that is known. */
  fanOut(project: Project, step: Step): FanOutPlan | undefined {
    return planFanOut(project, step, this.state);
  }

  /** The variables by which a task runner tells a script what it is, unless the runner changes any others. */
  runnerVariables(script: Script): Variables | undefined {
    const { env } = this.state.host;
    const seen = this.#calls.get(labelOf(script))?.by === 'manager' ? env : environmentOf(this.#declared, script, env);
    const changed = seen === env ? [] : Object.keys({ ...env, ...seen }).filter((name) => seen[name] !== env[name]);
    const isOwn = (name: string): boolean => /^(NX_|LERNA_|FORCE_COLOR$)/.test(name);
    // The root's path would keep checkouts from sharing a cache.
    const kept = changed.filter((name) => /^(NX_TASK|LERNA_)/.test(name));
    return changed.every(isOwn) ? Object.fromEntries(kept.map((name) => [name, seen[name] ?? ''])) : undefined;
  }

  /** What a script is declared to wait for, whether it must always run, and whether a task runner has it as a task. */
  declared(script: Script): {
    readonly before: readonly Script[];
    readonly isUncached: boolean;
    readonly isRunners: boolean;
  } {
    const { cache, notUnderstood = [] } = optionsOf(this.#declared, script);
    const isRunners = runnerProjectsOf(this.#declared, script.project).some(({ tasks }) => tasks.has(script.name));
    return { before: this.#order.before(script), isUncached: cache === false || notUnderstood.length > 0, isRunners };
  }

  /** The task that runs some steps of a script, for a task that stands in for its other steps. */
  run(script: Script, steps: readonly Step[], follows = false): Task<unknown> {
    const by = this.#calls.get(labelOf(script))?.by;
    const manner = { follows, isPart: true, isTask: by !== 'manager', isFromRoot: by !== undefined };
    return dynamicTask({}, () => this.#work.ofSteps(script, steps, manner));
  }

  /** The task that runs what a script is declared to depend on. `taskOf` may give another task in place of a script. */
  prerequisites(script: Script, taskOf?: (each: Script) => Task<unknown> | undefined): Task<unknown> {
    return parallel(this.#order.before(script).map((each) => taskOf?.(each) ?? this.#taskOf(each)));
  }

  /** The task that runs what must come before a project is compiled. */
  generators(project: Project): Task<unknown> {
    return parallel(
      this.#generatorsOf(project).map((each) => (each.name === 'build' ? this.#taskOf(each) : keyOf(each))),
    );
  }

  /** Says which members wait for the root's `build`. */
  get producer(): Producer {
    return (this.#producer ??= new Producer(this.state));
  }

  /** Some scripts, and all that they wait for. */
  #withPrerequisites(
    scripts: readonly Script[],
    before = (each: Script) => this.#order.before(each),
  ): Map<string, Script> {
    const reached = new Map(scripts.map((each) => [labelOf(each), each]));
    for (const script of reached.values()) for (const each of before(script)) reached.set(labelOf(each), each);
    return reached;
  }

  /** What `build` and `compile` are declared to wait for, besides builds, and the generators that tests wait for. */
  #generatorsOf(project: Project): Script[] {
    const before = (name: string): readonly Script[] => this.#order.before({ project, name });
    const needsBuild = (script: Script): boolean =>
      (script.name === 'build' && directDependencies(project).includes(script.project)) ||
      this.#withPrerequisites([script]).has(labelOf({ project, name: 'build' }));
    const all = [...before('build'), ...before('compile'), ...before('test').filter(({ name }) => isGenerator(name))];
    return all.filter((each) => !needsBuild(each));
  }

  #compilerWaitsFor(script: Script): boolean {
    if (script.name === 'build') return false;
    this.#beforeCompiler ??= this.#withPrerequisites(
      this.state.build.projects.flatMap((each) => this.#generatorsOf(each)),
    );
    return this.#beforeCompiler.has(labelOf(script));
  }

  #isAsked({ project, name }: Script): boolean {
    return this.#request?.name === name && this.#request.projects.has(project);
  }

  /** What runs before a script. Where a script of the workspace decides the order, tsbt infers none. */
  #before(script: Script, call?: Call): readonly Script[] {
    const { project, name } = script;
    // The products of a member with no script may be waiting for the root's script, which has made this call.
    const withScripts = (each: Script): readonly Script[] =>
      call?.by && this.producer.isActive && !isOwnScript(each.project, each.name)
        ? this.#order.before(each).flatMap(withScripts)
        : [each];
    if (optionsOf(this.#declared, script).dependsOn || call?.isNarrowed)
      return this.#order.before(script).flatMap(withScripts);
    if (name !== 'build' || (call?.by && call.by !== 'tsbt')) return [];
    if (!project.isRoot) return this.#order.before(script);
    if (rootBuildOf(project).reachesMembers || reachesMembers(project, name) || this.producer.isActive) return [];
    // A root's `build` may well work on what its members write, so it waits for those that do not wait for it.
    const members = this.#isAsked(script) ? [...this.#request!.projects].map((each) => ({ project: each, name })) : [];
    const needs = (each: Script): Script[] => [
      ...this.#order.before(each),
      ...directDependencies(each.project).map((project) => ({ project, name })),
    ];
    const isNeeded = this.state.build.projects.some((each) =>
      needs({ project: each, name }).some((other) => other.project === project),
    );
    return [
      ...this.#order.before(script),
      ...members.filter(
        (each) =>
          each.project !== project && !(isNeeded && this.#withPrerequisites([each], needs).has(labelOf(script))),
      ),
    ];
  }

  /** A `build` that is only needed, and has no steps of its own around it, may be done by whatever makes the products. */
  #taskOf(script: Script): Task<unknown> {
    const { project, name } = script;
    const isCalled = this.#isAsked(script) || this.#calls.has(labelOf(script));
    const hasSteps = (): boolean =>
      leavesOf(this.steps(script)).length > 1 || this.#order.before(script).some((each) => each.name !== name);
    const isScript = name !== 'build' || (isOwnScript(project, name) && (isCalled || hasSteps()));
    // A project may have this plugin disabled, and so neither key.
    return isScript ? keyOf(script) : products.in(project).optional;
  }

  /** Gives the task that does a step's work through other scripts' tasks, unless those have run too early for that. */
  #replace(script: Script, step: Step, { follows, isAsWritten, isAlone }: Manner): Task<unknown> | undefined {
    const { project } = script;
    const fanOut = this.fanOut(project, step);
    if (!fanOut) {
      // Other projects may be waiting for the same build, which must not run twice at once.
      const build = { project, name: 'build' };
      if (!this.#started.has(labelOf(build))) this.#calls.set(labelOf(build), { follows });
      return this.#started.has(labelOf(build)) && follows ? undefined : keyOf(build);
    }
    const { by, env, args, continues } = fanOut;
    const only = this.#isAsked(script) ? this.#request?.only : undefined;
    const stages = fanOut.stages.map((stage) => stage.filter((each) => only?.has(each.project) ?? true));
    const called = new Set(stages.flat().map(labelOf));
    const isNarrowed = only !== undefined;
    const all = this.#withPrerequisites(stages.flat(), (each) => this.#before(each, { by, isNarrowed }));
    if (by === 'runner' && [...all.values()].some((each) => optionsOf(this.#declared, each).needsRunner))
      return undefined;
    const isReusable = (label: string): boolean =>
      step.except !== undefined ||
      (!called.has(label) &&
        !isAsWritten &&
        this.#started.get(label) === this.#work.stepsRun &&
        Object.keys(env).length === 0);
    if ([...all.keys()].some((label) => this.#started.has(label) && !isReusable(label))) return undefined;
    const call = {
      by,
      env,
      isNarrowed,
      follows: follows || this.#started.size > 1,
      isAsWritten: isAsWritten || (by === 'manager' && !isInDependencyOrder(fanOut.stages)),
    };
    // Turborepo gives the arguments to every task of a name that was asked for, also to one that is only needed.
    const names = new Set(by === 'runner' ? stages.flat().map(({ name }) => name) : []);
    for (const [label, { name }] of all) {
      const handed = called.has(label) || names.has(name) ? args : undefined;
      this.#calls.set(label, { ...call, args: handed, isAlone: isAlone && called.size === 1 && called.has(label) });
    }
    // A task with no script stands for what it depends on.
    const tasksOf = (each: Script): Task<unknown>[] =>
      scriptText(each.project, each.name) === undefined
        ? this.#before(each, call).map((other) => this.#taskOf(other))
        : [keyOf(each)];
    const tasks = stages.map((stage) => parallel(stage.flatMap(tasksOf)));
    return sequential<unknown>(...(continues ? [...tasks.map(({ result }) => result), parallel(tasks)] : tasks));
  }
}

/** Whether builds come after all that they depend on. If not, the compiler would add builds, or change their order. */
function isInDependencyOrder(stages: FanOutPlan['stages']): boolean {
  const done = new Set<Project>();
  return stages.every((stage) => {
    const builds = stage.filter(({ name }) => name === 'build').map(({ project }) => project);
    const isReady = builds.flatMap(directDependencies).every((each) => done.has(each) || !hasScript(each, 'build'));
    for (const project of builds) done.add(project);
    return isReady;
  });
}
