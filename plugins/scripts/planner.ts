import { BuildError, Compile, dependenciesOf, dynamicTask, parallel, sequential, task, withAggregates } from 'tsbt';
import type { Project, State, Task, TaskContext } from 'tsbt';
import { watchFiles } from '../watch/index.ts';
import { isCaller, ownCallers } from './callers.ts';
import type { ScriptCache } from './script-cache.ts';
import { optionsOf, readDeclarations, type Declared } from './declarations.ts';
import { isGenerator } from './generators.ts';
import { products, scriptHandlers } from './keys.ts';
import { isBuilt, noteBuilt } from './line-builds.ts';
import { isOwnScript, scriptText } from './manifest-scripts.ts';
import { directDependencies, labelOf, Order } from './order.ts';
import type { Script } from './request.ts';
import { publishedPaths } from './script-globs.ts';
import { scriptNamed, scriptRequest, type ScriptRequest } from './script-keys.ts';
import { readShellLine } from './shell-line.ts';
import { runSteps, stepsOf, type Step } from './shell.ts';

type Work = (context: TaskContext) => Promise<void>;

const usuallyPersistent = /^(dev|serve|start|watch)(:|$)|:watch$/;

function skipped(reason: string): Task<void> {
  return task({}, (_, { report }) => report({ status: 'skipped', reason }), { tags: { all: 0 }, readOnly: true });
}

/** Turns the scripts of one run into tasks, each when it is about to run. */
export class Planner {
  readonly #state: State;
  readonly #request: ScriptRequest | undefined;
  readonly #declared: Declared;
  readonly #order: Order;
  /** What the tsbt above this one has built before it started the `build` script that called this one. */
  readonly #builtAbove: ReadonlySet<Project>;
  #cache: Promise<ScriptCache> | undefined;
  #terminal: Promise<unknown> = Promise.resolve();

  constructor(state: State) {
    const { build, host } = state;
    this.#state = state;
    this.#request = state.attribute(scriptRequest);
    this.#declared = readDeclarations(state);
    this.#order = new Order(build, this.#declared);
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
    const isAsked = this.#isAsked(script);
    if (isCaller(this.#state.host.env, project, name)) return skipped('it has started this tsbt');
    if (!isAsked && name === 'build' && this.#builtAbove.has(project)) return skipped('the calling tsbt has built it');
    const before = [...this.#order.before(script), ...(isAsked ? this.#membersBefore(script) : [])];
    const endless = before.find((each) => this.#isPersistent(each));
    if (endless) {
      throw new BuildError(`It depends on ${labelOf(endless)}, which is persistent and so never ends.`, {
        hint: `If that script does end, give it persistent: false in scriptOptions.`,
      });
    }
    return dynamicTask({ before: parallel(before.map((each) => this.#taskOf(each))) }, () =>
      this.#work(script, isAsked),
    );
  }

  /** The task that runs what a project's `build` and `test` wait for to have their sources generated. */
  generators(project: Project): Task<unknown> {
    const before = ['build', 'test'].flatMap((name) => this.#order.before({ project, name }));
    const chosen = before.filter((each) => isGenerator(each.name) && !this.#needsCompiler(each, project));
    return parallel(chosen.map((each) => this.#taskOf(each)));
  }

  /** Whether a script, or one that it waits for, may need a project compiled, which therefore cannot wait for it. */
  #needsCompiler(first: Script, project: Project): boolean {
    const reached = new Map([[labelOf(first), first]]);
    for (const script of reached.values())
      for (const each of this.#order.before(script)) reached.set(labelOf(each), each);
    return [...reached.values()].some(
      (each) =>
        each.project === project && (each.name === 'build' || /\btsc\b/.test(scriptText(project, each.name) ?? '')),
    );
  }

  #isAsked({ project, name }: Script): boolean {
    return this.#request?.name === name && this.#request.projects.has(project);
  }

  /** A `build` that is only needed, and has no steps of its own around it, may be done by whatever makes the products. */
  #taskOf(script: Script): Task<unknown> {
    const { project, name } = script;
    const hasSteps = (): boolean =>
      stepsOf(project, name, []).length > 1 || this.#order.before(script).some((each) => each.name !== name);
    const isScript = isOwnScript(project, name) && (name !== 'build' || this.#isAsked(script) || hasSteps());
    // A project may have this plugin disabled, and so neither key.
    return (isScript ? scriptNamed(name).key : products).in(project).optional;
  }

  #isPersistent(script: Script): boolean {
    const { persistent, outputs } = optionsOf(this.#declared, script);
    return persistent ?? (outputs === undefined && usuallyPersistent.test(script.name));
  }

  /** A root's `build` may well work on what its members write, so it waits for those that do not wait for it. */
  #membersBefore({ project: root, name }: Script): Script[] {
    if (!root.isRoot || name !== 'build' || optionsOf(this.#declared, { project: root, name }).dependsOn) return [];
    const waits = new Map<Project, boolean>([[root, true]]);
    const waitsForRoot = (project: Project): boolean => {
      if (!waits.has(project)) {
        waits.set(project, false);
        const before = this.#order.before({ project, name }).map((script) => script.project);
        waits.set(project, [...before, ...directDependencies(project)].some(waitsForRoot));
      }
      return waits.get(project) === true;
    };
    return [...(this.#request?.projects ?? [])]
      .filter((each) => !waitsForRoot(each))
      .map((project) => ({ project, name }));
  }

  async #work(script: Script, isAsked: boolean): Promise<Task<unknown>> {
    const { project, name } = script;
    const args = isAsked ? (this.#request?.args ?? []) : [];
    const options = optionsOf(this.#declared, script);
    const steps = stepsOf(project, name, args);
    const isPersistent = this.#isPersistent(script);
    const isAlone = isAsked && this.#request?.projects.size === 1;
    const isInteractive = isAlone || options.interactive === true;
    const isWholeBuild = (some: readonly Step[]): boolean => some === steps && name === 'build' && args.length === 0;
    const plain = (some: readonly Step[]): Task<void> => {
      const work = (context: TaskContext): Promise<void> => this.#run(some, context, isInteractive);
      const run = isWholeBuild(some) ? this.#oncePerLine(script, isAsked, work) : work;
      // A server writes logs and data as it runs, and `~` must not restart it for those.
      const watched = async (): Promise<string[]> =>
        (await this.#watched(script)).filter((path) => !isPersistent || /\.[cm]?[jt]sx?$/.test(path));
      // One that ends keeps its turn at the build even if it has the terminal.
      return task({}, (_, context) => watchFiles(context, watched).then(() => run(context)), {
        tags: isPersistent ? { all: 0, persistent: 1 } : { script: 1, persistent: 0 },
      });
    };

    const handled = await this.#handle(script, args, plain(steps.filter((step) => step.name === name)));
    if (handled) return sequential(...steps.map((step) => (step.name === name ? handled : plain([step]))));
    if (options.outputs === undefined || options.cache === false || options.interactive || isPersistent)
      return plain(steps);
    this.#cache ??= import('./script-cache.ts').then(
      ({ ScriptCache }) => new ScriptCache(this.#state, this.#declared, this.#order),
    );
    return (await this.#cache).taskFor(script, steps) ?? plain(steps);
  }

  /** `compile test package` needs a `build` that is not cached three times, and once is enough if nothing changes. */
  #oncePerLine(script: Script, isAsked: boolean, work: Work): Work {
    const { project } = script;
    const { build } = this.#state;
    return async (context) => {
      const named = this.#order.before(script).map((each) => each.project);
      const upstream = dependenciesOf(project, { configuration: Compile }).map((each) => each.project);
      const around = [...withAggregates(project), build.rootProject, ...named, ...upstream];
      if (!isAsked && isBuilt(this.#state, project, around)) {
        return context.report({ status: 'fresh', reason: 'it has run on this line, and no file has changed since' });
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
    return new InputFinder(this.#state.build.root).inputs(project.directory, optionsOf(this.#declared, script), [
      ...declared,
      built,
    ]);
  }

  async #handle(
    { project, name }: Script,
    args: readonly string[],
    asWritten: Task<void>,
  ): Promise<Task<unknown> | undefined> {
    const { commands, isPlain } = readShellLine(scriptText(project, name) ?? '');
    const last = commands.at(-1);
    if (!last || !isPlain) return undefined;
    for (const handler of this.#state.get(scriptHandlers.in(project)).toReversed()) {
      const handled = await handler({
        project,
        name,
        commands: [...commands.slice(0, -1), [...last, ...args]],
        asWritten,
      });
      if (handled) return handled;
    }
    return undefined;
  }

  /** Scripts that get the terminal take turns at it. */
  #run(steps: readonly Step[], context: TaskContext, interactive: boolean): Promise<void> {
    if (!interactive) return runSteps(steps, context, false);
    const turn = this.#terminal.then(() => runSteps(steps, context, true));
    this.#terminal = turn.catch(() => {});
    return turn;
  }
}
