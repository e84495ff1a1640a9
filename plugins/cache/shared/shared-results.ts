import { toError, type RunningTask, type State } from 'tsbt';
import { decodeValue } from '../fingerprint/value-encoding.ts';
import type { Output } from '../output/output.ts';
import type { Standing } from '../reason/difference.ts';
import type { Product } from '../record/record.ts';
import { blobNameOf, fetchContents, readUnchanged, withEntry, type Contents, type Entry } from '../store/entry.ts';
import type { LocalStore } from '../store/local-store.ts';
import { matchAmong, type Match } from '../store/lookup.ts';
import { showSize } from '../store/size.ts';
import type { CacheStore, Pieces, SharedStore } from '../store/store.ts';
import { bounded, isProduct, largestEnclosed, readListing, Refusal, sizeOf, writeListing } from './listing.ts';
import { addUpload } from './uploads.ts';
import { Vetting } from './vetting.ts';

/** A result from a shared store that has been verified, and may be put in place. */
export interface Download {
  readonly entry: Entry;
  readonly match: Match;
  readonly contents: Contents;
}

/** A result that is in place here. */
export interface Upload {
  /** The name of its fingerprint. */
  readonly name: string;
  readonly entry: Entry;
  readonly outputs: readonly Output[];
}

type Source = Pick<CacheStore, 'get'>;

const uploadsAtOnce = 8;

/** One run's use of a shared store. Whatever goes wrong with that is a miss. */
export class SharedResults {
  readonly #state: State;
  readonly #store: SharedStore;
  readonly #local: LocalStore;
  /** The size from which a result is neither stored nor taken. */
  readonly #limit: number;
  /** By the name of a fingerprint: the id of this run's entry for it, if that has reached the store or came from there. */
  readonly #arrivals = new Map<string, Promise<string | undefined>>();
  readonly #turns: (() => void)[] = [];
  #uploading = 0;

  constructor(state: State, store: SharedStore, local: LocalStore, limit: number) {
    this.#state = state;
    this.#store = store;
    this.#local = local;
    this.#limit = limit;
  }

  /** Whether the store has a result that a task could take. It downloads as little as it can. */
  async find(name: string, standing: Standing): Promise<Match | undefined> {
    const listing = await readListing(this.#store, name).catch(() => undefined);
    return listing && matchAmong(listing.entries, standing);
  }

  /** The newest result that holds here, or the one with a given id. It touches none of the task's outputs. */
  async download(task: RunningTask, name: string, standing: Standing, id?: string): Promise<Download | undefined> {
    const vetting = new Vetting(standing, () => task.context.directory);
    let found: Download | undefined;
    try {
      const store = untilAborted(this.#store, task.run.signal);
      await task.whileAway(async () => (found = await this.#fetch(store, name, standing, vetting, id)));
      // After an interrupt the task may have been left behind, and its lock given up.
      task.run.signal.throwIfAborted();
      if (!found) return undefined;
      const obstacle = vetting.obstacleTo(found.match.outputs);
      if (obstacle) throw new Refusal(obstacle);
      if (!vetting.wouldOverwrite(found.match.outputs)) {
        this.#arrivals.set(name, Promise.resolve(found.entry.id));
        return found;
      }
      task.context.log.debug("The remote cache's result would replace a file that the task has not written here.");
    } catch (error) {
      // The store itself tells of its own failures.
      if (error instanceof Refusal) this.#store.warn(`Its result for ${task.key} was refused, since ${error.message}.`);
      else task.context.log.debug(`Nothing came from the remote cache: ${toError(error).message}`);
    }
    found?.contents.dispose();
    task.run.signal.throwIfAborted();
    return undefined;
  }

  async #fetch(
    store: Source,
    name: string,
    standing: Standing,
    vetting: Vetting,
    id?: string,
  ): Promise<Download | undefined> {
    const { subject, survey } = standing;
    const { entries = [], contents: enclosed } = (await readListing(store, name)) ?? {};
    const offered = id === undefined ? entries : entries.filter((each) => each.id === id);
    // The record of the last run must not speak for an entry that only claims its id.
    const match = matchAmong(offered, { ...standing, last: undefined });
    const entry = entries.find(({ product }) => product === match?.product);
    if (!match || !entry) return undefined;
    const size = sizeOf(entry);
    if (size >= this.#limit) throw new Refusal(`it unpacks to ${showSize(size)}, which is over cacheLimit`);
    const fault = vetting.faultOf(match.outputs);
    if (fault) throw new Refusal(fault);
    try {
      const product = survey.masker.unmask<Product>(entry.product);
      if (!isProduct(product)) throw new Error();
      decodeValue(product.value, survey.places);
    } catch {
      throw new Refusal('it is damaged');
    }
    let failure: unknown;
    const get: CacheStore['get'] = async (blob) => {
      const pieces = enclosed && entry === entries[0] ? [enclosed] : await store.get(blob);
      if (!pieces) failure = new Error('its contents are no longer there');
      return pieces && noting(bounded(pieces, size), (error) => (failure = error));
    };
    const contents = await fetchContents({ get }, match.outputs, `${subject.recordFile}.blob`);
    if (!contents) throw failure ?? new Refusal('its contents are not what it says');
    return { entry, match, contents };
  }

  /** Starts to store what a task has just made, once `saved` says that the home folder has it. */
  upload(task: RunningTask, standing: Standing, upload: Upload, saved: Promise<void>): void {
    this.#arrivals.delete(upload.name);
    if (!this.#store.isWritable) return;
    const arrival = saved.then(() => this.#send(task, standing, upload, false));
    this.#arrivals.set(upload.name, arrival);
    addUpload(this.#state.invocation, arrival);
  }

  /** The id of the entry that this run has uploaded or downloaded for a fingerprint, once it has. */
  async arrivalOf(name: string): Promise<string | undefined> {
    return this.#arrivals.get(name);
  }

  /** Uploads a result from an earlier run unless the store has it, and gives its id if the store then does. */
  async ensure(task: RunningTask, standing: Standing, upload: Upload): Promise<string | undefined> {
    return this.#store.isWritable ? this.#send(task, standing, upload, true) : undefined;
  }

  async #send(task: RunningTask, standing: Standing, upload: Upload, mayBeThere: boolean): Promise<string | undefined> {
    if (++this.#uploading > uploadsAtOnce) await new Promise<void>((start) => this.#turns.push(start));
    try {
      const fault = new Vetting(standing, () => task.context.directory).faultOf(upload.outputs);
      if (fault) throw new Error(`${fault}.`);
      if (sizeOf(upload.entry) >= this.#limit) throw new Error('it is over cacheLimit.');
      await this.#write(upload, mayBeThere);
      return upload.entry.id;
    } catch (error) {
      this.#state.log.debug(`The result of ${task.key} is not in the remote cache: ${toError(error).message}`);
      return undefined;
    } finally {
      this.#uploading--;
      this.#turns.shift()?.();
    }
  }

  async #write({ name, entry, outputs }: Upload, mayBeThere: boolean): Promise<void> {
    const store = this.#store;
    const earlier = await readListing(store, name).catch(() => undefined);
    if (mayBeThere && earlier?.entries.some(({ id }) => id === entry.id)) return;
    const entries = withEntry(earlier?.entries ?? [], entry);
    const [displaced] = earlier?.entries ?? [];
    // Only the newest entry's contents travel with the listing.
    if (displaced && earlier?.contents && entries.includes(displaced))
      await store.put(blobNameOf(displaced), [earlier.contents]);
    const size = sizeOf(entry);
    // The home folder's copy is not disturbed by later tasks.
    const pieces = size === 0 ? [] : ((await this.#local.get(blobNameOf(entry))) ?? readUnchanged(outputs));
    if (size > largestEnclosed) await store.put(blobNameOf(entry), pieces);
    await writeListing(store, name, {
      entries,
      contents: size > largestEnclosed ? undefined : Buffer.concat([...pieces]),
    });
  }
}

/** A store whose downloads end when a signal aborts. In a shell or a watch, the store itself outlives the command. */
function untilAborted(store: Source, signal: AbortSignal): Source {
  async function* watch(pieces: Pieces): AsyncGenerator<Uint8Array> {
    for await (const piece of pieces) {
      signal.throwIfAborted();
      yield piece;
    }
  }
  return { get: (name) => store.get(name).then((pieces) => pieces && watch(pieces)) };
}

/** The same pieces. `fetchContents` takes any failure for a miss, so `note` is told what it was. */
async function* noting(pieces: AsyncIterable<Uint8Array>, note: (error: unknown) => void): AsyncGenerator<Uint8Array> {
  try {
    yield* pieces;
  } catch (error) {
    note(error);
    throw error;
  }
}
