import type { State } from '../command/state.ts';
import type { Result } from '../definition/computation.ts';
import { isComputation, type AnyValues } from '../definition/recipe.ts';
import { blame, BuildError, TaskFailure, toError } from '../error/build-error.ts';
import { isBuiltInFile, type Position } from '../error/position.ts';
import { cycleError } from '../graph/graph-errors.ts';
import { plainValue } from '../graph/graph.ts';
import { inputsOf, walk, type Node } from '../graph/node.ts';
import { childController } from '../host/host.ts';
import type { TaskRecord, TaskStatus } from '../host/invocation.ts';
import { interruptOf, runBody, untilAbandoned } from './body.ts';
import { expandPatterns, filePatterns } from './file-input.ts';
import { Records, weightier } from './records.ts';
import type { Driver, Run } from './run.ts';
import { TaskInRun, type BodyRecipe } from './running-task.ts';
import { Scheduler } from './scheduler.ts';
import type { Restriction } from './tags.ts';

/** A node that threw. */
interface Fault {
  readonly node: Node;
  readonly error: Error;
}

/** How a node ended. A failure with no faults is a cancellation. `status` sums up the bodies that gave the value. */
type Ending =
  | { readonly ok: true; readonly value: unknown; readonly status?: TaskStatus }
  | { readonly ok: false; readonly error: Error; readonly faults: readonly Fault[] };
type Failure = Extract<Ending, { ok: false }>;

/** How long a dynamic task may wait before the graph is searched for a cycle through it. */
const cycleSearchMs = 200;

const taskInputs = (node: Node): Node[] => inputsOf(node).filter(({ kind }) => kind !== 'setting');
const isListing = ({ recipe }: Node): boolean => recipe.type === 'files';
const toResult = (ending: Ending): Result<unknown> =>
  ending.ok ? { ok: true, value: ending.value } : { ok: false, error: ending.error };

function firstFailure(endings: readonly Ending[]): Failure | undefined {
  if (endings.every(({ ok }) => ok)) return undefined;
  const failures = endings.filter((ending) => !ending.ok);
  if (failures.length < 2) return failures[0];
  const faults = [...new Set(failures.flatMap((failure) => failure.faults))];
  return { ok: false, error: faults[0]?.error ?? failures[0]!.error, faults };
}

/** The task engine: one run of some nodes. */
export class Execution implements Run {
  readonly state: State;
  readonly roots: readonly Node[];
  readonly signal: AbortSignal;
  readonly planned: Node[] = [];
  readonly startedAt = performance.now();
  readonly #controller: ReturnType<typeof childController>;
  readonly #scheduler: Scheduler;
  readonly #records = new Records();
  readonly #started = new Map<Node, Promise<Ending>>();
  readonly #ended = new Map<Node, Ending>();
  readonly #seen = new Set<Node>();
  /** The nodes whose failure nothing handles. */
  readonly #essential = new Set<Node>();
  readonly #awaited: Promise<Ending>[] = [];
  readonly #continuations = new Map<Node, { readonly next: Node; readonly fail: (error: Error) => void }>();
  #cycleSearch: NodeJS.Timeout | undefined;
  /** In a driven run, what each dynamic task goes on with, which the driver may have asked for first. */
  #unfolded: Map<Node, Promise<Node>> | undefined;

  constructor(state: State, roots: readonly Node[], restrictions: readonly Restriction[]) {
    this.state = state;
    this.roots = roots;
    this.#controller = childController(state.signal);
    this.signal = this.#controller.signal;
    this.#scheduler = new Scheduler(restrictions);
    for (const root of roots) this.#plan(root, true);
  }

  get records(): TaskRecord[] {
    return this.#records.list;
  }

  resultOf(node: Node): Result<unknown> | undefined {
    const ending = node.kind === 'setting' ? { ok: true as const, value: node.value } : this.#ended.get(node);
    return ending && toResult(ending);
  }

  get continued(): Node[] {
    return [...this.#continuations.keys()];
  }

  continuationOf(node: Node): Node | undefined {
    return this.#continuations.get(node)?.next;
  }

  /** Gives the values of the roots, or throws a `TaskFailure` with every failure that nothing handled. */
  async execute(drive?: (driver: Driver) => Promise<void>): Promise<unknown[]> {
    try {
      return await this.state.build.hooks.aroundRun.call(() => this.#runAll(drive), this)();
    } finally {
      this.#controller.release();
    }
  }

  async #runAll(drive: ((driver: Driver) => Promise<void>) | undefined): Promise<unknown[]> {
    const { hooks } = this.state.build;
    const endings: Ending[] = [];
    try {
      await hooks.beforeRun.promise(this);
      if (drive) await drive(this.#driver()).finally(() => Promise.all(this.#started.values()));
      this.#awaited.push(...this.roots.map((root) => this.#evaluate(root)));
      // Triggered tasks join the list while it is being gone through.
      for (const each of this.#awaited) endings.push(await each);
    } finally {
      clearTimeout(this.#cycleSearch);
      await hooks.afterRun.promise(this);
    }
    if (this.state.signal.aborted) throw interruptOf(this.state.signal);
    const failure = firstFailure(endings);
    if (!failure) return this.roots.map((_, index) => (endings[index]?.ok ? endings[index].value : undefined));
    const placeOf = ({ owner: { definition } }: Node): Position | undefined =>
      isBuiltInFile(definition.position.file) ? undefined : definition.position;
    throw new TaskFailure(failure.faults.map(({ node, error }) => blame(node.label, error, placeOf(node))));
  }

  #driver(): Driver {
    this.#unfolded = new Map();
    const evaluate = async (node: Node): Promise<Result<unknown>> => {
      this.#plan(node, false);
      return toResult(await this.#evaluate(node));
    };
    const unfold = async (node: Node): Promise<Node> => {
      const values = Object.entries(node.inputs).map(async ([name, input]) => {
        const result = await evaluate(input);
        if (!result.ok) throw result.error;
        return [name, result.value];
      });
      return this.#unfold(node, Object.fromEntries(await Promise.all(values)));
    };
    return { run: this, evaluate, unfold };
  }

  #plan(start: Node, isEssential: boolean): void {
    if (start.kind === 'setting') return;
    const leave = (node: Node): void => {
      if (node.recipe.type === 'task' || node.recipe.type === 'files') this.planned.push(node);
    };
    walk([start], taskInputs, { leave, done: this.#seen });
    if (!isEssential || !this.state.options.has('fail-fast')) return;
    walk([start], (node) => (node.recipe.type === 'result' ? [] : taskInputs(node)), { done: this.#essential });
  }

  #evaluate(node: Node): Promise<Ending> {
    if (node.kind === 'setting') return Promise.resolve({ ok: true, value: node.value });
    let ending = this.#started.get(node);
    if (!ending) this.#started.set(node, (ending = this.#start(node)));
    return ending;
  }

  async #start(node: Node): Promise<Ending> {
    // Leaving the caller's stack keeps a long chain of tasks from overflowing it.
    await Promise.resolve();
    let ending: Ending;
    try {
      ending = await this.#compute(node);
    } catch (error) {
      ending = this.#fail(node, error);
    }
    this.#ended.set(node, ending);
    if (!node.parent && node.recipe.type !== 'task') this.#recordWhole(node, ending);
    for (const triggered of (ending.ok && !this.#unfolded && this.state.build.graph.triggeredBy(node)) || []) {
      this.#plan(triggered, true);
      this.#awaited.push(this.#evaluate(triggered));
    }
    return ending;
  }

  #fail(node: Node, thrown: unknown): Failure {
    if (this.signal.aborted) return { ok: false, error: interruptOf(this.signal), faults: [] };
    const error = toError(thrown);
    if (this.#essential.has(node)) this.#controller.abort(new BuildError(`Stopped, because ${node.label} failed.`));
    return { ok: false, error, faults: [{ node, error }] };
  }

  #stopped(node: Node, { faults }: Failure): Pick<TaskRecord, 'status' | 'reason'> {
    const own = faults.find((fault) => fault.node.label === node.label);
    if (own) return { status: 'failed', reason: own.error.message };
    return { status: 'skipped', reason: faults[0] ? `${faults[0].node.label} failed` : 'cancelled' };
  }

  /** Records a key whose definition has no body of its own. */
  #recordWhole(node: Node, ending: Ending): void {
    const key = node.label;
    if (ending.ok && this.#records.has(key)) return;
    const { status = 'ran', reason }: Partial<TaskRecord> = ending.ok ? ending : this.#stopped(node, ending);
    this.#records.add({ key, status, reason, startedAt: performance.now(), ms: 0 }, !ending.ok);
  }

  /** Starts some nodes, and gives what to wait for unless all have ended. */
  #waitFor(nodes: readonly Node[]): Promise<unknown> | undefined {
    const pending: Promise<Ending>[] = [];
    for (const node of nodes) if (node.kind !== 'setting' && !this.#ended.has(node)) pending.push(this.#evaluate(node));
    return pending.length > 1 ? Promise.all(pending) : pending[0];
  }

  async #compute(node: Node): Promise<Ending> {
    const { recipe } = node;
    const inputs = inputsOf(node);
    if (recipe.type === 'sequential') return this.#inSequence(inputs);
    // Side by side, except that a task's `files` are listed once its other inputs have ended: those may write them.
    if (recipe.type === 'task' && inputs.some(isListing)) {
      await this.#waitFor(inputs.flatMap((input) => (isListing(input) ? inputsOf(input) : input)));
    }
    const pending = this.#waitFor(inputs);
    if (pending) await pending;
    const endings = inputs.map((input): Ending => this.#ended.get(input) ?? { ok: true, value: input.value });
    if (recipe.type === 'result') return { ok: true, value: toResult(endings[0]!) };
    if (recipe.type === 'finally') {
      const cleanedUp = untilAbandoned(Promise.resolve().then(recipe.cleanUp), this.signal);
      const own = await cleanedUp.then(
        () => [],
        (error: unknown) => [this.#fail(node, error)],
      );
      return firstFailure([...endings, ...own]) ?? endings[0]!;
    }
    const failure = firstFailure(endings);
    if (failure) return recipe.type === 'task' ? this.#runTask(node, recipe, {}, failure) : failure;
    const values: Record<string, unknown> = {};
    let status: TaskStatus | undefined;
    let index = 0;
    for (const name in node.inputs) {
      const ending = endings[index++]!;
      if (!ending.ok) continue;
      values[name] = ending.value;
      status = weightier(status, ending.status);
    }
    if (recipe.type === 'task') return this.#runTask(node, recipe, values);
    this.signal.throwIfAborted();
    if (recipe.type === 'dynamic') return this.#goOn(node, await this.#unfold(node, values));
    if (recipe.type === 'files') {
      const { build } = this.state;
      const { directory } = build.findProject(node.owner.context.project) ?? build.rootProject;
      return { ok: true, value: expandPatterns(directory, filePatterns(recipe.globs, Object.values(values))) };
    }
    const value = plainValue(node, values);
    return { ok: true, value: value instanceof Promise ? await untilAbandoned(value, this.signal) : value, status };
  }

  async #inSequence(steps: readonly Node[]): Promise<Ending> {
    let last: Extract<Ending, { ok: true }> = { ok: true, value: undefined };
    for (const step of steps) {
      const ending = await this.#evaluate(step);
      if (!ending.ok) return ending;
      last = { ...ending, status: weightier(last.status, ending.status) };
    }
    return last;
  }

  async #runTask(node: Node, recipe: BodyRecipe, values: AnyValues, blocked?: Failure): Promise<Ending> {
    const task = new TaskInRun(this, node, recipe, values);
    let startedAt: number | undefined;
    let failure = blocked;
    const events = {
      onStart: () => void (startedAt = performance.now()),
      onError: (error: unknown) => void (failure ??= this.#fail(node, error)),
    };
    const value = failure ? undefined : await runBody(task, recipe, this.#scheduler, events).catch(events.onError);
    if (failure) Object.assign(task, this.#stopped(node, failure));
    const { key, status, reason } = task;
    const now = performance.now();
    const record = { key, status, reason, startedAt: startedAt ?? now, ms: now - (startedAt ?? now) };
    const ending: Ending = failure ?? { ok: true, value, status };
    // A part that only looks says nothing of its key, whose work other keys may be doing.
    const isSilent = node.parent !== undefined && recipe.options.readOnly && status === 'fresh';
    if (!isSilent) this.#records.add(record, failure !== undefined);
    await this.state.build.hooks.afterTask.promise(task, { ...record, result: toResult(ending) });
    return ending;
  }

  #unfold(node: Node, values: AnyValues): Promise<Node> {
    const next = this.#unfolded?.get(node) ?? this.#choose(node, values);
    this.#unfolded?.set(node, next);
    return next;
  }

  async #choose(node: Node, values: AnyValues): Promise<Node> {
    const { recipe } = node;
    const computation = recipe.type === 'dynamic' && (await untilAbandoned(recipe.body(values), this.signal));
    if (!isComputation(computation) || computation.kind === 'input') {
      throw new BuildError('A dynamic task must return the task or setting to go on with.', {
        position: node.owner.definition.position,
      });
    }
    const next = this.state.build.graph.link(computation, node);
    this.#continuations.set(node, { next, fail() {} });
    return next;
  }

  #goOn(node: Node, next: Node): Promise<Ending> {
    this.#plan(next, this.#essential.has(node));
    this.#cycleSearch ??= setTimeout(() => this.#breakCycles(), cycleSearchMs);
    return new Promise((resolve, fail) => {
      this.#continuations.set(node, { next, fail });
      void this.#evaluate(next).then(resolve);
    });
  }

  /** Fails each dynamic task that is waiting for itself. One search covers all of them, however many there are. */
  #breakCycles(): void {
    this.#cycleSearch = undefined;
    const isWaiting = (node: Node): boolean => this.#started.has(node) && !this.#ended.has(node);
    const waitsFor = (node: Node): Node[] =>
      [...inputsOf(node), this.continuationOf(node) ?? []].flat().filter(isWaiting);
    const onCycle = (path: Node[]): void => {
      const dynamic = path.find((node) => this.#continuations.has(node));
      if (dynamic) this.#continuations.get(dynamic)?.fail(cycleError(path, this.state.host.cwd));
    };
    const waiting = [...this.#continuations.keys()].filter(isWaiting);
    walk(waiting, waitsFor, { onCycle });
    // A later step of a sequence can still close a cycle.
    if (waiting.length > 0) this.#cycleSearch = setTimeout(() => this.#breakCycles(), cycleSearchMs);
  }
}
