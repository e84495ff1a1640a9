import { createInterface, type Interface } from 'node:readline';
import { PassThrough } from 'node:stream';
import type { Output } from 'tsbt';
import type { Candidates } from './completion.ts';
import type { Keyboard, Keypress } from './keyboard.ts';

/** What one prompt needs. */
export interface PromptSite {
  readonly keyboard: Keyboard;
  readonly output: Output;
  readonly prompt: string;
  /** Oldest first. */
  readonly history: readonly string[];
  complete(line: string): Promise<Candidates>;
}

const mostListed = 120;
const isControl = ({ key }: Keypress, name: string): boolean => key.ctrl === true && key.name === name;

function show(editor: Interface, prompt: string, line: string, cursor = line.length): void {
  editor.setPrompt(prompt);
  Object.assign(editor, { line, cursor });
  editor.prompt(true);
}

/** Ctrl-R. Gives the key that ended the search, if that key still has its own work to do. */
async function search(editor: Interface, { keyboard, history, prompt }: PromptSite): Promise<Keypress | undefined> {
  const original = editor.line;
  const lines = [...new Set(history.toReversed())];
  let [text, skipped] = ['', 0];
  for (let shown = original; ;) {
    const matches = text === '' ? [] : lines.filter((line) => line.includes(text));
    skipped = Math.min(skipped, Math.max(0, matches.length - 1));
    shown = matches[skipped] ?? shown;
    show(editor, `(${text !== '' && matches.length === 0 ? 'no match for' : 'search'} "${text}") `, shown);
    const press = await keyboard.next();
    if (press && isControl(press, 'r')) skipped++;
    else if (press?.key.name === 'backspace') [text, skipped] = [text.slice(0, -1), 0];
    else if (press?.text && !/\p{Cc}/u.test(press.text)) [text, skipped] = [text + press.text, 0];
    else {
      const isCancelled = !press || isControl(press, 'g') || isControl(press, 'c');
      show(editor, prompt, isCancelled ? original : shown);
      return isCancelled || press.key.name === 'escape' ? undefined : press;
    }
  }
}

function inColumns(words: readonly string[], columns: number): string {
  // A hundred projects must not crowd out the commands and keys.
  const scopes = words.filter((word) => word.endsWith('/'));
  const others = words.filter((word) => !word.endsWith('/'));
  const isCrowded = words.length > mostListed && others.length > 0;
  const shown = [...others, ...(isCrowded ? scopes.slice(0, 8) : scopes)].slice(0, mostListed);
  const width = Math.max(...shown.map((word) => word.length)) + 2;
  const height = Math.ceil(shown.length / Math.max(1, Math.floor(columns / width)));
  const rows = Array.from({ length: height }, (_, row) => shown.filter((_, index) => index % height === row));
  const more = words.length > shown.length ? [`... and ${words.length - shown.length} more`] : [];
  return [
    ...rows.map((row) =>
      row
        .map((word) => word.padEnd(width))
        .join('')
        .trimEnd(),
    ),
    ...more,
  ].join('\n');
}

/** Tab: adds what all candidates share, and lists them when that adds nothing. */
async function completeWord(editor: Interface, site: PromptSite): Promise<void> {
  const { line, cursor } = editor;
  const { start, words, labels } = await site.complete(line.slice(0, cursor));
  const shared = words.reduce(
    (common, word) => common.slice(0, [...common].findIndex((_, at) => common[at] !== word[at]) >>> 0),
    words[0] ?? '',
  );
  const isWhole = words.length === 1 && !shared.endsWith('/');
  const replacement = shared.replace(/[\s'"\\;]/g, '\\$&') + (isWhole && line[cursor] !== ' ' ? ' ' : '');
  if (replacement.length > cursor - start || (isWhole && replacement !== line.slice(start, cursor))) {
    return show(
      editor,
      site.prompt,
      line.slice(0, start) + replacement + line.slice(cursor),
      start + replacement.length,
    );
  }
  const listed = words.length > 0 ? words : start === cursor ? labels : [];
  if (listed.length === 0) return;
  show(editor, site.prompt, line);
  // The editor redraws from as many rows up as its line is long, so that many are left free.
  site.output.write(`\n${inColumns(listed, site.output.columns || 80)}\n${'\n'.repeat(editor.getCursorPos().rows)}`);
  show(editor, site.prompt, line, cursor);
}

/** Reads one line at a terminal, with Node.js's line editing. Gives `undefined` for Ctrl-D on an empty line. */
export async function editLine(site: PromptSite): Promise<string | undefined> {
  const { keyboard, output, prompt, history } = site;
  const editor = createInterface({
    input: new PassThrough(),
    output,
    prompt,
    terminal: true,
    history: history.toReversed(),
    historySize: 10_000,
  });
  let entered: string | undefined;
  editor.on('line', (line) => (entered = line));
  keyboard.open();
  try {
    editor.prompt();
    while (entered === undefined) {
      let press = await keyboard.next();
      if (!press || (isControl(press, 'd') && editor.line === '')) return void output.write('\n');
      if (isControl(press, 'r')) press = await search(editor, site);
      if (press && isControl(press, 'c')) {
        const hint = editor.line === '' ? ' (exit or Ctrl-D leaves the shell)' : '';
        show(editor, prompt, editor.line);
        output.write(`^C${hint}\n`);
        return '';
      }
      if (press?.key.name === 'tab') await completeWord(editor, site);
      // Ctrl-Z would stop this process, which may be a server and not the user's.
      else if (press && !isControl(press, 'z')) editor.write(press.text, press.key);
    }
    return entered;
  } finally {
    editor.close();
    keyboard.close();
  }
}
