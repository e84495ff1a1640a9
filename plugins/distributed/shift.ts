import { isBuildError, listWords, toError, userPosition, withoutSecrets } from 'tsbt';
import type { Driver, LogEntry, Node, Proceed, RunningTask } from 'tsbt';
import { cacheExchange, sharedStore, type CacheExchange } from '../cache/index.ts';
import { outgoing } from './attachments.ts';
import { checkoutHash } from './checkout.ts';
import { Stopwatch } from './durations.ts';
import { mapTexts, type Failure, type Job, type Message, type Verdict } from './protocol.ts';
import { Search } from './search.ts';
import { sides, type Side } from './sides.ts';

/** A job that is being done. */
interface Assignment {
  readonly job: Job;
  readonly tell: (message: Message) => void;
  isRunning?: boolean;
  ms?: number;
  attachment?: unknown;
}

const mostDifferences = 3;

/** What differs between two fingerprints, as a sentence, if anything does. */
function differenceOf(theirs: ReadonlyMap<string, string>, ours: ReadonlyMap<string, string>): string | undefined {
  const all = [...new Set([...theirs.keys(), ...ours.keys()])].filter((what) => theirs.get(what) !== ours.get(what));
  if (all.length === 0) return undefined;
  // The whole differs whenever a part does, and so does an input with a file or a variable in it.
  const telling = all.filter((what) => !/^the (input|whole) /.test(what));
  const inputs = all.filter((what) => what.startsWith('the input '));
  const causes = [telling, inputs, all].find((each) => each.length > 0) ?? [];
  const more = causes.length > mostDifferences ? [`${causes.length - mostDifferences} more`] : [];
  const named = listWords([...causes.slice(0, mostDifferences), ...more], 'and');
  return `its checkout or environment differs in ${named}.`;
}

/** An agent's work for one coordinator's run. It is one run here too, so that what jobs have in common is done once. */
export class Shift implements Side {
  readonly #driver: Driver;
  readonly #exchange: CacheExchange;
  readonly #search: Search;
  readonly #stopwatch = new Stopwatch();
  readonly #assignments = new Map<Node, Assignment>();

  static async open(driver: Driver): Promise<Shift> {
    const shift = new Shift(driver, await cacheExchange(driver.run));
    sides.set(driver.run, shift);
    return shift;
  }

  private constructor(driver: Driver, exchange: CacheExchange) {
    this.#driver = driver;
    this.#exchange = exchange;
    this.#search = new Search(driver, exchange);
  }

  #portable(text: string): string {
    return this.#exchange.portableText(withoutSecrets(this.#driver.run.state.invocation, text));
  }

  /** Does a job. `tell` gets the task's log. */
  async do(job: Job, tell: Assignment['tell']): Promise<Verdict> {
    const { signal } = this.#driver.run;
    const verdict = await this.#attempt({ job, tell }).catch((error: unknown): Verdict => ({
      type: 'refused',
      cause: this.#portable(toError(error).message),
    }));
    return signal.aborted ? { type: 'lost' } : verdict;
  }

  async #attempt(assignment: Assignment): Promise<Verdict> {
    const { job } = assignment;
    const { state } = this.#driver.run;
    const store = await state.get(sharedStore.in(state.build.rootProject))(state);
    if (!store?.isWritable) return { type: 'refused', cause: 'it cannot write to the remote cache.' };
    const node = await this.#search.prepare(job.task);
    const cause = differenceOf(new Map(job.fingerprint), this.#exchange.fingerprintOf(node));
    if (cause !== undefined) return { type: 'refused', cause };
    this.#assignments.set(node, assignment);
    const result = await this.#driver.evaluate(node).finally(() => this.#assignments.delete(node));
    if (!result.ok)
      return {
        type: 'failed',
        failure: this.#failureOf(result.error, assignment),
        checkout: await checkoutHash(state),
      };
    const entry = await this.#exchange.share(node);
    return entry === undefined ? { type: 'kept' } : { type: 'done', entry, ms: assignment.ms };
  }

  #failureOf(error: Error, { attachment }: Assignment): Failure {
    const known = isBuildError(error) ? error : undefined;
    const position = known?.position ?? userPosition(error);
    const failure = { message: error.message, hint: known?.hint, position, exitCode: known?.exitCode || 1, attachment };
    return mapTexts(failure, (text) => this.#portable(text));
  }

  around(proceed: Proceed, task: RunningTask): Proceed {
    const assignment = this.#assignments.get(task.node);
    if (!assignment) return proceed;
    const timed = this.#stopwatch.time(proceed, task, assignment.job.task, (ms) => (assignment.ms = ms));
    return () => {
      assignment.isRunning = true;
      return timed().finally(() => {
        assignment.isRunning = false;
        assignment.attachment = outgoing.get(task.context);
      });
    };
  }

  logged({ task, level, message }: LogEntry): void {
    const assignment = task && this.#assignments.get(task.node);
    // The coordinator repeats the log of a stored result by itself.
    if (assignment?.isRunning && (level !== 'debug' || assignment.job.isVerbose))
      assignment.tell({ type: 'log', level, text: this.#portable(message) });
  }
}
