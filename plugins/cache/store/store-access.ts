import { setImmediate as nextTurn } from 'node:timers/promises';
import { BuildError, describeError, toError, type Invocation, type State } from 'tsbt';
import { sharedStore } from '../keys.ts';
import type { Output } from '../output/output.ts';
import { addToJournal } from '../record/journal.ts';
import type { SharedResults } from '../shared/shared-results.ts';
import { writeEntry, type Entry } from './entry.ts';
import { LocalStore } from './local-store.ts';
import { limitOf } from './size.ts';
import type { CacheStore } from './store.ts';

const warned = new WeakSet<Invocation>();

/** One run's use of the store. A cache that cannot be written costs a warning, and never fails a build. */
export class StoreAccess {
  /** The results of other machines, if the build has a store for them. */
  readonly shared: Promise<SharedResults> | undefined;
  /** Lines for the checkout's journal. */
  readonly journal: string[] = [];
  readonly #state: State;
  readonly #local: LocalStore;
  readonly #limit: number;
  readonly #saving: Promise<void>[] = [];

  constructor(state: State) {
    this.#state = state;
    this.#local = new LocalStore(state.host.home);
    this.#limit = limitOf(state);
    const opening = state.get(sharedStore.in(state.build.rootProject))(state);
    this.shared =
      opening &&
      Promise.all([opening, import('../shared/shared-results.ts')]).then(
        ([store, { SharedResults }]) => new SharedResults(state, store, this.#local, this.#limit),
      );
    // A mistake in its settings fails the tasks that ask for it.
    this.shared?.catch(() => {});
  }

  get store(): CacheStore {
    return this.#local;
  }

  /** Says that something could not be kept, once in an invocation. */
  warn(cause: unknown): void {
    const { invocation, log, host } = this.#state;
    if (warned.has(invocation)) return;
    warned.add(invocation);
    const message = `Cannot write to the cache, so tasks may run again: ${toError(cause).message}`;
    log.warn(describeError(new BuildError(message, { cause }), host.cwd).join('\n'));
  }

  /** Does something that only saves work later. */
  unlessItFails(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.warn(error);
    }
  }

  /** Stores a result. With its `contents` at hand, that waits until the tasks that need the result have started. */
  async save(name: string, entry: Entry, outputs: readonly Output[], contents: Uint8Array | undefined): Promise<void> {
    // It would only push out all the others, and then itself.
    if (outputs.reduce((sum, { size }) => sum + size, 0) >= this.#limit) return;
    const write = (): Promise<void> =>
      writeEntry(this.store, name, entry, outputs, contents).catch((error) => this.warn(error));
    if (contents)
      this.#saving.push(
        nextTurn()
          .then(() => nextTurn())
          .then(write),
      );
    else await write();
  }

  /** Settles when the result that was given to `save` last has been stored. */
  get saved(): Promise<void> {
    return this.#saving.at(-1) ?? Promise.resolve();
  }

  /** Waits for all that is being stored, and keeps the store within its limit. */
  async finish(): Promise<void> {
    const { build, host } = this.#state;
    await Promise.all(this.#saving);
    if (this.journal.length > 0) this.unlessItFails(() => addToJournal(build, host.home, this.journal));
    this.unlessItFails(() => this.#local.enforce(this.#limit));
  }
}
