import { childController, Interrupt, toError, type State } from 'tsbt';
import type { Job, Message, Verdict } from './protocol.ts';
import { Shift } from './shift.ts';

/** A shift, from when its first job came. */
interface Slot {
  readonly run: string;
  readonly isForced: boolean;
  readonly controller: ReturnType<typeof childController>;
  readonly shift: PromiseWithEnds<Shift>;
  readonly finish: PromiseWithEnds<void>;
  jobs: number;
  isClosing: boolean;
}

interface PromiseWithEnds<T> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

function withEnds<T>(): PromiseWithEnds<T> {
  let ends: Omit<PromiseWithEnds<T>, 'promise'> = { resolve() {}, reject() {} };
  const promise = new Promise<T>((resolve, reject) => (ends = { resolve, reject }));
  return { promise, ...ends };
}

/** The order of an agent's shifts. They never overlap, since they share one checkout. */
export class Rota {
  readonly #slots: Slot[] = [];
  #wake: (() => void) | undefined;
  #isStopped = false;

  /** The coordinators' runs that have a shift, or are waiting for one. */
  get runs(): string[] {
    return this.#slots.map(({ run }) => run);
  }

  #close(slot: Slot): void {
    slot.isClosing = true;
    if (slot.jobs === 0) slot.finish.resolve();
  }

  #slotFor({ run, isForced }: Job): Slot {
    const last = this.#slots.at(-1);
    if (last?.run === run && !last.isClosing) return last;
    if (last) this.#close(last);
    const ends = { shift: withEnds<Shift>(), finish: withEnds<void>(), controller: childController() };
    const slot = { run, isForced: isForced === true, jobs: 0, isClosing: false, ...ends };
    this.#slots.push(slot);
    this.#wake?.();
    return slot;
  }

  /** Does a job in its run's shift. */
  async do(job: Job, tell: (message: Message) => void): Promise<Verdict> {
    if (this.#isStopped) return { type: 'lost' };
    const slot = this.#slotFor(job);
    slot.jobs++;
    try {
      return await (await slot.shift.promise).do(job, tell);
    } catch (error) {
      return slot.controller.signal.aborted ? { type: 'lost' } : { type: 'refused', cause: toError(error).message };
    } finally {
      if (--slot.jobs === 0 && slot.isClosing) slot.finish.resolve();
    }
  }

  /** Ends the shift of a run whose coordinator has gone, and any task that is still running for it. */
  cancel(run: string): void {
    for (const slot of this.#slots.filter((each) => each.run === run)) {
      if (slot.jobs > 0) slot.controller.abort(new Interrupt());
      this.#close(slot);
    }
  }

  /** Ends all shifts, and makes `work` return. */
  stop(): void {
    this.#isStopped = true;
    for (const run of this.runs) this.cancel(run);
    this.#wake?.();
  }

  /** Goes through the shifts as they come, until it is stopped. Each gets the build as it then is. */
  async work(first: State): Promise<State> {
    let state = first;
    for (;;) {
      const [slot] = this.#slots;
      if (slot) state = await this.#serve(slot, state);
      else if (this.#isStopped) return state;
      else await state.host.whileIdle(() => this.#arrival());
    }
  }

  async #arrival(): Promise<void> {
    if (this.#slots.length === 0 && !this.#isStopped) await new Promise<void>((wake) => (this.#wake = wake));
  }

  async #serve(slot: Slot, before: State): Promise<State> {
    const { signal } = slot.controller;
    let state = before;
    try {
      state = await before.refresh();
      const options = slot.isForced ? state.options.with('force') : state.options;
      await state.with({ options, signal }).drive(async (driver) => {
        slot.shift.resolve(await Shift.open(driver));
        await slot.finish.promise;
      });
    } catch (error) {
      slot.shift.reject(error);
      if (!signal.aborted) state.logError(error);
    }
    this.#slots.shift();
    return state;
  }
}
