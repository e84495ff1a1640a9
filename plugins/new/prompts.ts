import { Readable, Writable } from 'node:stream';
import { confirm, intro, outro, select, text, type CommonOptions } from '@clack/prompts';
import { childController, Interrupt, type Host } from 'tsbt';
import { asBoolean } from './giter8/formats.ts';

/** The questions that `new` puts to someone at a terminal. Cancelling one throws an `Interrupt`. */
export interface Prompts {
  choose(templates: readonly { name: string; description: string }[]): Promise<string>;
  introduce(description: string): void;
  ask(name: string, suggestion: string | undefined, note?: string): Promise<string>;
  close(): void;
}

/** A template is a stranger's text, which must not steer the terminal. */
const printable = (value: string): string => value.replace(/[^\P{Control}\n]/gu, ' ');

const spellings = [
  ['y', 'n'],
  ['yes', 'no'],
  ['true', 'false'],
];

/** Prompts on a host's terminal, or `undefined` if its streams cannot carry them. */
export function createPrompts({ stdin, stderr: output }: Host, signal: AbortSignal): Prompts | undefined {
  if (!(stdin instanceof Readable && output instanceof Writable)) return undefined;
  const input: Readable = stdin;
  const terminal = { input, output };
  let isOpen = false;
  function introduce(title: string): void {
    if (!isOpen) intro(printable(title), terminal);
    isOpen = true;
  }

  async function answered<T>(prompt: (options: CommonOptions) => Promise<T | symbol>): Promise<T> {
    const controller = childController(signal);
    // On Ctrl-D, readline lets go of the input and the prompt never ends. An answer does the same, but ends it first.
    let pending: NodeJS.Immediate | undefined;
    const giveUp = (): void => void (pending ??= setImmediate(() => controller.abort()));
    input.once('pause', giveUp).once('end', giveUp);
    const answer = await prompt({ ...terminal, signal: controller.signal });
    input.off('pause', giveUp).off('end', giveUp);
    clearImmediate(pending);
    controller.release();
    if (typeof answer === 'symbol') throw new Interrupt();
    return answer;
  }

  return {
    introduce,
    close: () => (isOpen ? outro('', terminal) : undefined),
    async choose(templates) {
      introduce('tsbt new');
      const options = templates.map(({ name, description }) => ({ value: name, hint: description }));
      return answered<string>((common) => select({ ...common, message: 'Template', options }));
    },
    async ask(name, suggestion, note) {
      const message = printable(note === undefined ? name : `${name} (${note})`);
      const [yes, no] = spellings.find((pair) => pair.includes(suggestion?.toLowerCase() ?? '')) ?? [];
      if (suggestion !== undefined && yes !== undefined && no !== undefined) {
        const initialValue = asBoolean(suggestion);
        const answer = await answered<boolean>((common) => confirm({ ...common, message, initialValue }));
        return answer === initialValue ? suggestion : answer ? yes : no;
      }
      const shown = printable(suggestion ?? '');
      const validate = (typed = ''): string | undefined =>
        suggestion === undefined && typed.trim() === '' ? 'This field has no default.' : undefined;
      const options = { message, placeholder: shown, defaultValue: shown, validate };
      const answer = await answered<string>((common) => text({ ...common, ...options }));
      return answer === shown || answer.trim() === '' ? (suggestion ?? '') : answer.trim();
    },
  };
}
