import type { Host } from 'tsbt';

/** Listens for Enter. The end of the input is not Enter: a watch with no keyboard goes on until it is signalled. */
export class EnterKey {
  isPressed = false;
  readonly #input: Host['stdin'];
  readonly #onPress: () => void;
  #isListening = false;

  constructor(input: Host['stdin'], onPress: () => void) {
    this.#input = input;
    this.#onPress = onPress;
  }

  /** Starts or stops reading. */
  listen(isWanted: boolean): void {
    const should = isWanted && !this.isPressed;
    if (should === this.#isListening) return;
    this.#isListening = should;
    if (should) this.#input.on('data', this.#onData).on('error', this.#onError).resume();
    else this.#input.off('data', this.#onData).off('error', this.#onError).pause();
  }

  readonly #onError = (): void => this.listen(false);

  readonly #onData = (chunk: Buffer | string): void => {
    const bytes = Buffer.from(chunk);
    const end = /\r\n|\r|\n/.exec(bytes.toString('latin1'));
    if (!end) return;
    this.isPressed = true;
    this.listen(false);
    // What follows is for the shell.
    const rest = bytes.subarray(end.index + end[0].length);
    if (rest.length > 0) this.#input.unshift(rest);
    this.#onPress();
  };
}
