type Collect = (options?: { type: 'minor' }) => void;

/** A pause between commands that is long enough for a full collection not to be in the way. */
const restMs = 3000;

function findCollector(): Collect {
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString('--expose-gc');
  const collect: Collect = process.getBuiltinModule('node:vm').runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return collect;
}

/** Collects garbage between commands, so that the next one need not, and gives memory back during a pause. */
export class IdleCollector {
  #collect: Collect | undefined;
  #hasWorked = false;

  /** Empties the young generation, which then has room for all that a quick command allocates. */
  afterCommand(): void {
    this.#hasWorked = true;
    (this.#collect ??= findCollector())({ type: 'minor' });
  }

  /** Collects everything, once in each pause. */
  whenIdleFor(ms: number): void {
    if (!this.#hasWorked || ms < restMs) return;
    this.#hasWorked = false;
    this.#collect?.();
  }
}
