import { appendFileSync, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import {
  readText,
  showPath,
  toError,
  UsageError,
  noteEnvFiles,
  withoutSecrets,
  writeAtomically,
  type Invocation,
  type State,
} from 'tsbt';
import { historyPath } from './keys.ts';

/** The first line of the file. Each line after it is one command, oldest first. */
const header = '# tsbt history 1';
const keptLines = 1000;

const histories = new WeakMap<Invocation, History>();

/** The lines typed at a build's prompt, in this shell and in earlier ones. */
export class History {
  readonly lines: string[] = [];
  #file: string | undefined;
  readonly #state: State;

  private constructor(state: State) {
    this.#state = state;
    const path = state.loadError ? undefined : state.get(historyPath.in(state.build.rootProject));
    this.#file = path ? resolve(state.build.root, path) : undefined;
    this.#withFile((file) => {
      const stored = existsSync(file) ? readText(file).split(/\r?\n/) : [];
      if (stored[0] !== header && /^# tsbt history \d+/.test(stored[0] ?? ''))
        throw new Error(`${showPath(file, state.host.cwd)} was written by a newer tsbt, and is left as it is.`);
      const lines = stored.filter((line) => line !== '' && !line.startsWith('#'));
      this.lines.push(...lines.slice(-keptLines));
      if (stored[0] === header && lines.length > 2 * keptLines)
        writeAtomically(file, [header, ...this.lines, ''].join('\n'));
    });
  }

  /** The history of a state's invocation. A shell that started with no build gets the stored one when it has one. */
  static of(state: State): History {
    const known = histories.get(state.invocation);
    const history = known && (!known.#state.loadError || state.loadError) ? known : new History(state);
    histories.set(state.invocation, history);
    return history;
  }

  /** A file that cannot be used costs the history, not the shell. */
  #withFile(use: (file: string) => void): void {
    try {
      if (this.#file !== undefined) use(this.#file);
    } catch (error) {
      this.#file = undefined;
      this.#state.log.warn(`The history will not be kept: ${toError(error).message}`);
    }
  }

  /** Whether a line holds a known secret, or goes on to a quote or an operator after naming a key that holds secrets. */
  #mayHoldSecret(line: string): boolean {
    const { build, project, invocation } = this.#state;
    const { vocabulary } = build;
    noteEnvFiles(this.#state, project);
    if (withoutSecrets(invocation, line) !== line) return true;
    const words = /^.*['"`=]/s.exec(line)?.[0].match(/[\w$]+/g) ?? [];
    return words.some((word) => vocabulary.findKey(word)?.redact);
  }

  /** Adds a line, unless it repeats the last. Shells that are open together each append their own. */
  add(line: string): void {
    if (line === this.lines.at(-1) || line.startsWith('#')) return;
    this.lines.push(line);
    if (this.#mayHoldSecret(line)) return;
    this.#withFile((file) => {
      this.#state.build.createTargetFolder(dirname(file));
      appendFileSync(file, `${existsSync(file) ? '' : `${header}\n`}${line}\n`);
    });
  }

  /** The line that what follows a `!` means. */
  find(reference: string): string {
    const { lines } = this;
    const number = /^-?\d+$/.test(reference) ? Number(reference) : reference === '!' ? -1 : undefined;
    const matches = (line: string): boolean =>
      reference.startsWith('?') ? line.includes(reference.slice(1)) : line.startsWith(reference);
    const found = number === undefined ? lines.findLast(matches) : number < 0 ? lines.at(number) : lines[number - 1];
    if (found !== undefined) return found;
    throw new UsageError(`Nothing in the history matches !${reference}.`, { hint: '!: lists it.' });
  }
}

const historyHelp = [
  '!!      Runs the last line again.',
  '!:      Lists the history.',
  '!:n     Lists the last n lines.',
  '!n      Runs line n.',
  '!-n     Runs the nth line before this one.',
  '!text   Runs the last line that starts with text.',
  '!?text  Runs the last line that holds text.',
].join('\n');

/** Does a `!` command. */
export async function recall(state: State, reference: string): Promise<State> {
  const history = History.of(state);
  const [isList, count] = /^:(\d*)$/.exec(reference) ?? [];
  if (reference === '' || isList) {
    const width = String(history.lines.length).length;
    const numbered = history.lines.map((line, index) => `${String(index + 1).padStart(width)}  ${line}`);
    const shown =
      reference === '' ? [historyHelp] : numbered.slice(count ? Math.max(0, numbered.length - Number(count)) : 0);
    if (shown.length > 0) state.print(shown.join('\n'));
    return state;
  }
  const line = history.find(reference);
  if (/(^|;)\s*!/.test(line)) throw new UsageError(`That line recalls another itself: ${line}`);
  state.log.info(line);
  history.add(line);
  return state.execute(line);
}
