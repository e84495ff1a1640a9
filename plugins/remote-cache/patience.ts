/** A request has this long to be answered before it is late. */
const graceMs = 300;
/** No request is late while all together move this many bytes a millisecond: they share one line. */
const slowestRate = 100;
/** The most time that a transfer can save up, so that one which stops is soon late. */
const mostCreditMs = 1500;
/** What each result that arrives is taken to have saved. */
const refundMs = 100;
const tickMs = 50;

/** The clock of one request. */
export interface Wait {
  /** Some bytes have been moved. */
  progress(size: number): void;
  /** Gives it some more time. */
  allow(ms: number): void;
  end(): void;
}

/**
 * One allowance for all the time during which any request is late, so that a slow server costs the same few seconds
 * however many tasks ask it. Time is counted in ticks, so that work which blocks this process is not held against it.
 */
export class Patience {
  readonly #wholeMs: number;
  readonly #onEnd: () => void;
  readonly #waits = new Set<{ creditMs: number }>();
  #leftMs: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(wholeMs: number, onEnd: () => void) {
    this.#wholeMs = this.#leftMs = wholeMs;
    this.#onEnd = onEnd;
  }

  #tick(): void {
    let isLate = false;
    for (const wait of this.#waits) if ((wait.creditMs -= tickMs) < 0) isLate = true;
    if (isLate && (this.#leftMs -= tickMs) <= 0) this.#onEnd();
  }

  #progress(size: number): void {
    for (const wait of this.#waits) {
      const creditMs = Math.max(wait.creditMs, 0);
      wait.creditMs = Math.max(creditMs, Math.min(creditMs + size / slowestRate, mostCreditMs));
    }
  }

  /** Starts the clock of a request. */
  begin(): Wait {
    const wait = { creditMs: graceMs };
    this.#waits.add(wait);
    this.#timer ??= setInterval(() => this.#tick(), tickMs);
    const allow = (ms: number): void => void (wait.creditMs = Math.max(wait.creditMs, 0) + ms);
    return {
      progress: (size) => this.#progress(size),
      allow,
      end: () => {
        if (!this.#waits.delete(wait) || this.#waits.size > 0) return;
        clearInterval(this.#timer);
        this.#timer = undefined;
      },
    };
  }

  /** The store has been of use. */
  refund(): void {
    this.#leftMs = Math.min(this.#wholeMs, this.#leftMs + refundMs);
  }

  /** Forgets that the store has been late. */
  renew(): void {
    this.#leftMs = this.#wholeMs;
  }
}
