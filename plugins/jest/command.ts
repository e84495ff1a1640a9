import type { TestCommand } from '../test/index.ts';

/** Ways of calling Jest that do more than run a fixed set of test files once, and so are left to the script. */
const otherModes =
  /^(-o|-f|--(help|version|json|output-?file|shard|only-?(changed|failures)|changed-?since|changed-?files-?with-?ancestor|last-?commit|find-?related-?tests|list-?tests|init|show-?config|clear-?cache|inspect(-brk)?)(=.*)?)$/i;
const watching = /^--(no-)?watch(-?all)?(=.*)?$/i;
const program = /(^|\/)node_modules\/(\.bin\/jest|jest(-cli)?\/bin\/jest(\.js)?)$/;

/** A call of Jest. */
export interface JestCall {
  /** Those of `node`, where that starts it, as for `--experimental-vm-modules`. */
  readonly nodeOptions: readonly string[];
  readonly args: readonly string[];
}

/** Reads a command, if it is a call of Jest that tsbt can make in its place. */
export function readJestCall({ words }: TestCommand): JestCall | undefined {
  const isDirect = words[0] === 'jest' || program.test(words[0] ?? '');
  const at = isDirect ? 0 : words[0] === 'node' ? words.findIndex((word) => program.test(word)) : -1;
  if (at < 0 || words.some((word) => otherModes.test(word))) return undefined;
  return { nodeOptions: words.slice(1, at), args: words.slice(at + 1).filter((word) => !watching.test(word)) };
}
