/** Where a {@link GroupedLog} puts its groups. */
export interface GroupWriter<Source, Message> {
  /** Called with the next messages of one source. `opens` is set unless they go on from the previous call's. */
  write(source: Source, messages: readonly Message[], opens: boolean): void;
  /** Called when a group is over. */
  close(): void;
}

/** How many characters may wait. A task that logs in a loop gives no timer a chance. */
const mostWaiting = 4_000_000;

/**
 * Keeps the messages of tasks that run side by side apart. One task at a time has the floor and is shown as it speaks.
 * The others wait for it to end, but no longer than `patienceMs`, since it may be a server that never does.
 */
export class GroupedLog<Source, Message> {
  readonly #writer: GroupWriter<Source, Message>;
  readonly #patienceMs: number;
  readonly #waiting = new Map<Source, { readonly messages: Message[]; ended: boolean }>();
  #speaker: Source | undefined;
  #timer: NodeJS.Timeout | undefined;
  #waitingSize = 0;

  constructor(writer: GroupWriter<Source, Message>, patienceMs: number) {
    this.#writer = writer;
    this.#patienceMs = patienceMs;
  }

  /** Shows a message now, or when it is its source's turn. `length` is that of its text. */
  add(source: Source, message: Message, length = 0): void {
    if (this.#speaker === undefined || this.#speaker === source) return this.#speak(source, [message]);
    const held = this.#waiting.get(source) ?? { messages: [], ended: false };
    this.#waiting.set(source, held);
    held.messages.push(message);
    this.#timer ??= setTimeout(() => this.flush(), this.#patienceMs).unref();
    // An empty message takes memory too.
    if ((this.#waitingSize += length + 100) > mostWaiting) this.flush();
  }

  /** Says that a source has no more to say. */
  end(source: Source): void {
    const held = this.#waiting.get(source);
    if (held) held.ended = true;
    if (this.#speaker !== source) return;
    this.#yieldFloor();
    for (const [other, { ended }] of this.#waiting) if (ended) this.#release(other);
    const [next] = this.#waiting.keys();
    if (next !== undefined) this.#release(next);
  }

  /** Shows all that is waiting, and closes the last group. */
  flush(): void {
    for (const source of this.#waiting.keys()) this.#release(source);
    this.#yieldFloor();
  }

  #release(source: Source): void {
    const held = this.#waiting.get(source);
    this.#waiting.delete(source);
    if (held) this.#speak(source, held.messages);
    if (held?.ended) this.#yieldFloor();
    if (this.#waiting.size > 0) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#waitingSize = 0;
  }

  #speak(source: Source, messages: readonly Message[]): void {
    const opens = this.#speaker !== source;
    if (opens) this.#yieldFloor();
    this.#speaker = source;
    this.#writer.write(source, messages, opens);
  }

  #yieldFloor(): void {
    if (this.#speaker !== undefined) this.#writer.close();
    this.#speaker = undefined;
  }
}
