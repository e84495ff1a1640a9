import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { relativePath, type Host, type LogEntry, type Output } from 'tsbt';

/** The runner reads `::name::` at the start of a line, after any spaces, and the older `##[name]` anywhere. */
const commandMarks = /(?<=^(?:[^\S\r\n]|\x85)*:)(?=:)|(?<=##)(?=\[)/gm;

/** Breaks what the runner would take for a workflow command with a zero-width space, which leaves it looking the same. */
export function defuse(text: string): string {
  return text.includes('::') || text.includes('##[') ? text.replace(commandMarks, '\u200b') : text;
}

const percentEncode = (character: string): string => encodeURIComponent(character);
const escapeData = (text: string): string => text.replace(/[%\r\n]/g, percentEncode);
const escapeProperty = (text: string): string => text.replace(/[%\r\n:,]/g, percentEncode);

/** A message about a place in a file. */
export interface Problem {
  readonly level: 'error' | 'warning';
  readonly file: string;
  readonly line: string;
  readonly column: string | undefined;
  readonly code: string | undefined;
  readonly message: string;
}

const place = /^(\S.*?)(?::(\d+)(?::(\d+))?(?::| -)|\((\d+),(\d+)\):) (?:(error|warning):? )?(?:(TS\d+): )?(.*)$/;

/** The indented lines by which the compiler explains the problem at `index`, up to its code frame. */
function explanation(lines: readonly string[], index: number): string[] {
  const following = lines.slice(index + 1, index + 20);
  const end = following.findIndex((line) => !/^ +\S/.test(line) || /^ +\d* *\|/.test(line));
  return end < 0 ? following : following.slice(0, end);
}

/**
 * The problems in a message: `file:1:2: text` and the two forms of `tsc`. A line of a mere `info` message counts only
 * with a code of the compiler's, as in the output of a script.
 */
export function problemsIn({ level, message }: Pick<LogEntry, 'level' | 'message'>): Problem[] {
  if (level === 'debug' || (level === 'info' && !message.includes('TS'))) return [];
  return stripVTControlCharacters(message)
    .split(/\r?\n/)
    .flatMap((text, index, lines): Problem[] => {
      const [, file, line, column, oldLine = '', oldColumn, said, code, rest = ''] =
        place.exec(text.slice(0, 2000)) ?? [];
      if (file === undefined || (level === 'info' && !code)) return [];
      const isWarning = said ? said === 'warning' : level === 'warn';
      const position = { file, line: line ?? oldLine, column: column ?? oldColumn };
      return [
        {
          ...position,
          level: isWarning ? 'warning' : 'error',
          code,
          message: [rest, ...explanation(lines, index)].join('\n'),
        },
      ];
    });
}

/** The log of a job: a folding group for each task, and annotations. Nothing else on the stream can issue a command. */
export class GitHubActions {
  readonly #host: Host;
  readonly #writeCommand: (text: string) => void;
  /** The key whose group is open. */
  #group: string | undefined;
  /** The key whose warnings and errors are being written. */
  #heading: string | undefined;

  constructor(host: Host) {
    const write = host.stderr.write.bind(host.stderr);
    host.stderr.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean =>
      Reflect.apply(write, undefined, [typeof chunk === 'string' ? defuse(chunk) : chunk, ...rest]);
    this.#host = host;
    this.#writeCommand = (text) => void write(`${text}\n`);
  }

  /** Writes a message, which `shown` is the text of. Warnings and errors stay outside the groups, which start folded. */
  write(entry: LogEntry, shown: string): void {
    const key = entry.task?.key;
    const group = entry.level === 'warn' || entry.level === 'error' ? undefined : key;
    if (group !== this.#group) {
      this.endGroup();
      if (group !== undefined) this.#writeCommand(`::group::${escapeData(defuse(group))}`);
      this.#group = group;
    }
    const heading = group === undefined ? key : undefined;
    this.#host.stderr.write(heading === undefined || heading === this.#heading ? shown : `> ${heading}\n${shown}`);
    this.#heading = heading;
    for (const problem of problemsIn(entry)) this.#annotate(problem, entry);
  }

  /** Ends the group that is open, if one is. */
  endGroup(): void {
    if (this.#group !== undefined) this.#writeCommand('::endgroup::');
    this.#group = undefined;
  }

  #annotate({ level, file, line, column, code, message }: Problem, entry: LogEntry): void {
    const { cwd, env } = this.#host;
    // tsbt shows paths from the current folder, and a program that a task runs shows them from the project's.
    const bases = [cwd, entry.task?.project.directory ?? cwd];
    const path = (entry.level === 'info' ? bases.reverse() : bases).map((base) => resolve(base, file)).find(existsSync);
    if (!path) return;
    const fields = { file: relativePath(env['GITHUB_WORKSPACE'] || cwd, path), line, col: column, title: code };
    const properties = Object.entries(fields).flatMap(([name, value]) =>
      value ? `${name}=${escapeProperty(value)}` : [],
    );
    this.#writeCommand(`::${level} ${properties.join(',')}::${escapeData(defuse(message))}`);
  }
}

const byStream = new WeakMap<Output, GitHubActions>();

/** The one log of a host's standard error. */
export function gitHubActions(host: Host): GitHubActions {
  const known = byStream.get(host.stderr) ?? new GitHubActions(host);
  byStream.set(host.stderr, known);
  return known;
}
