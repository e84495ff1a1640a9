import { expandPatterns, filePatterns, inputsOf, isComputation, toError } from 'tsbt';
import type { AnyValues, Node, Report, State } from 'tsbt';
import { beginEra } from '../file/tracked-file.ts';
import { nameOf, takeFingerprint } from '../fingerprint/fingerprint.ts';
import type { Masked } from '../fingerprint/masking.ts';
import { decodeValue } from '../fingerprint/value-encoding.ts';
import { EarlierOutputs } from '../output/earlier-outputs.ts';
import { hashOutputs, isIntact } from '../output/output.ts';
import type { Product, RunRecord } from '../record/record.ts';
import { visits } from '../record/visits.ts';
import { findMatch, mayRestore, type Match } from '../store/lookup.ts';
import { StoreAccess } from '../store/store-access.ts';
import { cacheOptionsOf, declaredOutputs, lastRunOf, projectOf, subjectOf } from '../subject.ts';
import { Survey, type Evaluation, type Settled } from '../survey.ts';
import { trailOf, Wording, type Reason } from './cause.ts';
import { differenceOf, isFresh, type Standing } from './difference.ts';
import { rehearsalContext } from './rehearsal.ts';

/** What would become of one task. */
export interface Prediction {
  /** Its scoped key, as shown. Several tasks may make up one key. */
  readonly key: string;
  /** `unsure` means that it depends on what another task gives, which only running that can tell. */
  readonly status: 'run' | 'restore' | 'fresh' | 'unsure';
  /** Whether the task is cached at all. One that is not always runs. */
  readonly isCached: boolean;
  /** Why, in one line. */
  readonly reason: string;
}

/** A prediction, and all that `why` says besides. */
export interface Forecast extends Prediction {
  readonly node: Node;
  /** The reason in full. */
  readonly lines: readonly string[];
  readonly last?: RunRecord | undefined;
}

/** What can be told of a node without doing anything. */
interface Guess {
  readonly value?: unknown;
  /** The task that would have to run for the value to be known. */
  readonly unknown?: Node | undefined;
  /** A cached task that would have work to do first. */
  readonly pending?: Node | undefined;
}

/** Stops a body that asks for a value which is not known. */
class UnknownValue extends Error {}

/** Goes through the task graph as a run would, but runs only glue and `readOnly` tasks. */
export class Predictor implements Evaluation {
  readonly survey: Survey;
  readonly wording: Wording;
  readonly #state: State;
  readonly #started = new Map<Node, Promise<Guess>>();
  readonly #guesses = new Map<Node, Guess>();
  readonly #continuations = new Map<Node, Node>();
  readonly #expected = new Map<string, string>();
  /** The tasks that would be restored, and whose results are therefore known exactly. */
  readonly #restored = new Set<Node>();
  readonly #forecasts: Forecast[] = [];
  #access: StoreAccess | undefined;

  constructor(state: State) {
    this.#state = state;
    this.survey = new Survey(state, this);
    this.wording = new Wording(this.survey.places, state.host.cwd);
  }

  valueFor(node: Node): unknown {
    return node.kind === 'setting' ? node.value : this.#guesses.get(node)?.value;
  }

  continuationOf(node: Node): Node | undefined {
    return this.#continuations.get(node);
  }

  expectedState(path: string): string | undefined {
    return this.#expected.get(path);
  }

  /** The forecast for each task with a body that running some nodes would reach, inputs first. */
  async predict(roots: readonly Node[]): Promise<Forecast[]> {
    beginEra();
    visits.set(this.#state.build, { home: this.#state.host.home, env: this.#state.host.env });
    const queue = [...roots];
    for (const root of queue) {
      const before = this.#guesses.size;
      await this.#evaluate(root, undefined, new Set());
      if (this.#guesses.size === before || root !== queue.at(-1)) continue;
      const triggered = [...this.#guesses.keys()].flatMap((node) => this.#state.build.graph.triggeredBy(node) ?? []);
      queue.push(...triggered.filter((node) => !this.#started.has(node)));
    }
    return this.#forecasts;
  }

  /** `pending` is what would have had work to do before this node starts; `above` holds the nodes that wait for it. */
  async #evaluate(node: Node, pending: Node | undefined, above: Set<Node>): Promise<Guess> {
    if (node.kind === 'setting') return { value: node.value };
    // A cycle through a dynamic task, which a run reports.
    if (above.has(node)) return { unknown: node };
    const started = this.#started.get(node) ?? Promise.resolve().then(() => this.#start(node, pending, above));
    this.#started.set(node, started);
    return started;
  }

  async #start(node: Node, before: Node | undefined, above: Set<Node>): Promise<Guess> {
    this.#state.signal.throwIfAborted();
    above.add(node);
    const guesses = new Map<string, Guess>();
    let pending = before;
    for (const [name, input] of Object.entries(node.inputs)) {
      const guess = await this.#evaluate(input, node.recipe.type === 'sequential' ? pending : before, above);
      guesses.set(name, guess);
      if (guess.pending && (!pending || this.#restored.has(pending))) pending = guess.pending;
    }
    const unknown = [...guesses.values()].find((guess) => guess.unknown)?.unknown;
    const guess = await this.#compute(node, guesses, pending, above).catch((error: unknown): Guess => {
      if (error instanceof UnknownValue) {
        if (node.recipe.type === 'dynamic')
          this.#note(node, 'unsure', false, [`what it does depends on ${unknown?.label}`]);
        return { unknown };
      }
      this.#state.signal.throwIfAborted();
      this.#note(node, 'run', cacheOptionsOf(node) !== undefined, [`it would fail: ${toError(error).message}`]);
      return { unknown: node };
    });
    above.delete(node);
    this.#guesses.set(node, { ...guess, pending: guess.pending ?? pending });
    return this.#guesses.get(node) ?? guess;
  }

  async #compute(node: Node, guesses: Map<string, Guess>, pending: Node | undefined, above: Set<Node>): Promise<Guess> {
    const { recipe, owner } = node;
    const { build } = this.#state;
    const values = guardedValues(guesses);
    const last = [...guesses.values()].at(-1) ?? {};
    switch (recipe.type) {
      case 'constant':
        return { value: recipe.value };
      case 'all':
        return { value: Object.values(values) };
      case 'result':
        return { value: { ok: true, value: Object.values(values)[0] } };
      case 'map':
        // The function given to `update` may do anything.
        if (owner.definition.operation === 'update' && !node.parent) return { unknown: node };
        return { value: await recipe.body(values) };
      case 'files': {
        const { directory } = build.findProject(owner.context.project) ?? build.rootProject;
        return { value: expandPatterns(directory, filePatterns(recipe.globs, Object.values(values))) };
      }
      case 'dynamic': {
        const computation = await recipe.body(values);
        if (!isComputation(computation)) return { unknown: node };
        const next = build.graph.link(computation, node);
        this.#continuations.set(node, next);
        return this.#evaluate(next, pending, above);
      }
      case 'task':
        if (cacheOptionsOf(node) && projectOf(build, node).hasPlugin('cache'))
          return this.#cached(node, guesses, pending);
        if (!recipe.options.readOnly) {
          this.#note(node, 'run', false, ['it is not cached']);
          return { unknown: node };
        }
        return this.#rehearse(node, (context) => recipe.body(values, context));
      default:
        return last;
    }
  }

  async #rehearse(node: Node, body: (context: ReturnType<typeof rehearsalContext>) => unknown): Promise<Guess> {
    let reported: Report = {};
    const value = await body(rehearsalContext(this.#state, node, (report) => (reported = { ...reported, ...report })));
    this.#note(node, 'fresh', false, [reported.reason ?? 'it changes nothing']);
    return { value };
  }

  async #cached(node: Node, guesses: Map<string, Guess>, pending: Node | undefined): Promise<Guess> {
    const { survey } = this;
    const subject = subjectOf(this.#state.build, survey.places, node);
    const last = lastRunOf(this.#state.build, subject, survey.places);
    const unknown = [...guesses.values()].find((guess) => guess.unknown)?.unknown;
    // A function that narrows one input may look at any other.
    const isKnown = ([name, guess]: [string, Guess]): boolean =>
      !guess.unknown && !(unknown && subject.options.narrow?.[name]?.length === 2);
    const values = Object.fromEntries([...guesses].filter(isKnown).map(([name, { value }]) => [name, value]));
    const fingerprint = takeFingerprint(subject, values, survey, last);
    for (const [file] of (unknown && last?.files) || []) fingerprint.files.set(file, survey.stateOf(file));
    const standing: Standing = { subject, values, survey, last, fingerprint };
    const open = pending ?? unknown;

    if (isFresh(standing)) {
      const trail = (pending && survey.settled.get(pending)?.trail) ?? [];
      const isSure = !unknown && (!pending || this.#restored.has(pending));
      const reason: Reason = { causes: [{ text: `the result of ${open?.label} may change` }], count: 1, chain: trail };
      if (isSure) this.#note(node, 'fresh', true, ['nothing changed'], last);
      else this.#explain(node, 'unsure', reason, last);
      const settled = isSure ? standing.last : { ...standing.last, trail };
      return { ...this.#settle(node, settled, standing.last.product), pending: !isSure && pending ? node : undefined };
    }

    const { reason, isFromOthers } = differenceOf(standing);
    const trail = trailOf(node.label, reason);
    const name = nameOf(subject, fingerprint, survey.places);
    const isExact = !unknown && (!pending || this.#restored.has(pending));
    const match = isExact ? await this.#findMatch(name, standing) : undefined;
    // A dynamic task may have looked at files that the pending task has yet to write.
    const isOpen = isFromOthers && pending !== undefined && (!isExact || node.parent?.recipe.type === 'dynamic');
    this.#explain(node, match ? 'restore' : isOpen ? 'unsure' : 'run', reason, last);
    if (match) {
      this.#restored.add(node);
      const outputsHash = hashOutputs(match.outputs, survey.places);
      return {
        ...this.#settle(node, { ...match, key: node.label, time: Date.now(), trail, outputsHash }, match.product),
        pending: node,
      };
    }
    // Until it has run, the best guess at its result is the last one.
    if (!last?.product || survey.masker.changed(last.product).length > 0) return { unknown: node, pending: node };
    return { ...this.#settle(node, { ...last, trail }, last.product), pending: node };
  }

  async #findMatch(name: string, standing: Standing): Promise<Match | undefined> {
    const { store, shared } = (this.#access ??= new StoreAccess(this.#state));
    if (!mayRestore(name, standing)) return undefined;
    const match = (await findMatch(store, name, standing)) ?? (await (await shared)?.find(name, standing));
    if (!match) return undefined;
    const globs = declaredOutputs(standing.subject, standing.values, standing.survey.places);
    return new EarlierOutputs(standing, globs).mayBeReplacedBy(match.outputs) ? match : undefined;
  }

  #settle(node: Node, settled: Settled, product: Masked): Guess {
    const { survey } = this;
    survey.settle(node, settled);
    for (const output of settled.outputs) {
      const { file, state, mode } = output;
      if (mode !== 0) this.#expected.set(file.path, isIntact(output, survey.places) ? file.state : state);
    }
    return { value: decodeValue(survey.masker.unmask<Product>(product).value, survey.places) };
  }

  #explain(node: Node, status: Prediction['status'], reason: Reason, last: RunRecord | undefined): void {
    const { wording } = this;
    this.#forecasts.push({
      node,
      key: node.label,
      status,
      isCached: true,
      reason: wording.line(reason),
      lines: wording.lines(reason),
      last: last?.status === 'lost' ? undefined : last,
    });
  }

  #note(node: Node, status: Prediction['status'], isCached: boolean, lines: [string], last?: RunRecord): void {
    this.#forecasts.push({ node, key: node.label, status, isCached, reason: lines[0], lines, last });
  }

  /** The nodes that one reads, with what a dynamic task would go on with. */
  partsOf(node: Node): Node[] {
    return [...inputsOf(node), this.continuationOf(node) ?? []].flat().filter(({ kind }) => kind !== 'setting');
  }
}

/** Values by name, of which those that are not known throw when they are read. */
function guardedValues(guesses: ReadonlyMap<string, Guess>): AnyValues {
  const values = {};
  for (const [name, { value, unknown }] of guesses) {
    const get = (): unknown => {
      if (unknown) throw new UnknownValue();
      return value;
    };
    Object.defineProperty(values, name, { get, enumerable: true });
  }
  return values;
}
