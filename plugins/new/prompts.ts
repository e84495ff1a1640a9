import { Readable, Writable } from 'node:stream';
import { confirm, intro, isCancel, outro, select, text } from '@clack/prompts';
import { Interrupt, type Host } from 'tsbt';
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

function answered<T extends string | boolean>(answer: T | symbol): T {
  if (isCancel(answer) || typeof answer === 'symbol') throw new Interrupt();
  return answer;
}

/** Prompts on a host's terminal, or `undefined` if its streams cannot carry them. */
export function createPrompts({ stdin: input, stderr: output }: Host, signal: AbortSignal): Prompts | undefined {
  if (!(input instanceof Readable && output instanceof Writable)) return undefined;
  const terminal = { input, output, signal };
  let isOpen = false;
  function introduce(title: string): void {
    if (!isOpen) intro(printable(title), terminal);
    isOpen = true;
  }

  return {
    introduce,
    close: () => (isOpen ? outro('', terminal) : undefined),
    async choose(templates) {
      introduce('tsbt new');
      const options = templates.map(({ name, description }) => ({ value: name, hint: description }));
      return answered<string>(await select({ ...terminal, message: 'Template', options }));
    },
    async ask(name, suggestion, note) {
      const message = printable(note === undefined ? name : `${name} (${note})`);
      const [yes, no] = spellings.find((pair) => pair.includes(suggestion?.toLowerCase() ?? '')) ?? [];
      if (suggestion !== undefined && yes !== undefined && no !== undefined) {
        const initialValue = asBoolean(suggestion);
        const answer = answered<boolean>(await confirm({ ...terminal, message, initialValue }));
        return answer === initialValue ? suggestion : answer ? yes : no;
      }
      const shown = printable(suggestion ?? '');
      const validate = (typed = ''): string | undefined =>
        suggestion === undefined && typed.trim() === '' ? 'This field has no default.' : undefined;
      const options = { ...terminal, message, placeholder: shown, defaultValue: shown, validate };
      const answer = answered<string>(await text(options));
      return answer === shown || answer.trim() === '' ? (suggestion ?? '') : answer.trim();
    },
  };
}
