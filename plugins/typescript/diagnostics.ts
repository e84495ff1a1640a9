import { readText, showPath } from 'tsbt';
import type { Diagnostic, Findings, Span } from './compiler/program.ts';

/** The diagnostics that `tsc` would show, in its order: those of a stage only if the earlier stages found no error. */
export function toReport({ configuration, general, syntactic, semantic, declaration }: Findings): Diagnostic[] {
  const shown: Diagnostic[] = [];
  for (const stage of [syntactic, general, [...semantic, ...declaration]]) {
    if (!shown.some(({ isError }) => isError)) shown.push(...stage);
  }
  shown.push(...configuration);
  const byPlace = ({ span: a }: Diagnostic, { span: b }: Diagnostic): number => {
    if (a?.file !== b?.file) return (a?.file ?? '') < (b?.file ?? '') ? -1 : 1;
    return a && b ? a.line - b.line || a.column - b.column : 0;
  };
  return [...new Map(shown.map((each) => [JSON.stringify([each.span, each.text]), each])).values()].sort(byPlace);
}

const paint = (code: number, text: string): string => `\x1b[${code}m${text}\x1b[0m`;
const widestFrame = 160;

/** Writes diagnostics for people, each with its position and the line that it is about. */
export class DiagnosticPrinter {
  readonly #cwd: string;
  readonly #origins: ReadonlyMap<string, string>;
  readonly #lines = new Map<string, string[]>();

  /** @param origins where each file really is that the compiler was shown elsewhere */
  constructor(cwd: string, origins: ReadonlyMap<string, string>) {
    this.#cwd = cwd;
    this.#origins = origins;
  }

  /** @param configFiles where a diagnostic belongs that has no place of its own, nearest first */
  print({ isError, code, text, related = [], ...rest }: Diagnostic, configFiles: readonly string[]): string {
    const span = rest.span ?? this.#findOption(text, configFiles);
    const [fallback] = configFiles;
    const color = isError ? 31 : 33;
    const place = span ? this.#place(span) : fallback && paint(36, showPath(fallback, this.#cwd));
    const heading = `${place ? `${place} - ` : ''}${paint(color, isError ? 'error' : 'warning')} TS${code}: ${text}`;
    const notes = related.flatMap((note) => [
      `  ${note.span ? `${this.#place(note.span)}: ` : ''}${note.text}`,
      ...this.#frame(note.span, 36).map((line) => `  ${line}`),
    ]);
    return [heading, ...this.#frame(span, color), ...notes].join('\n');
  }

  /** Where the option that a message is about is set. The compiler is given the options, not their text. */
  #findOption(text: string, configFiles: readonly string[]): Span | undefined {
    const [, name] = /^Option '(\w+)/.exec(text) ?? [];
    if (name === undefined) return undefined;
    const setting = new RegExp(`^(?!\\s*//)(.*?)"${name}"\\s*:`);
    for (const file of configFiles) {
      for (const [line, content] of this.#linesOf(file).entries()) {
        const column = setting.exec(content)?.[1]?.length;
        if (column !== undefined) return { file, line, column, length: name.length + 2 };
      }
    }
    return undefined;
  }

  #place({ file, line, column }: Span): string {
    return `${paint(36, showPath(this.#origins.get(file) ?? file, this.#cwd))}:${line + 1}:${column + 1}`;
  }

  #frame(span: Span | undefined, color: number): string[] {
    const whole = span && this.#linesOf(this.#origins.get(span.file) ?? span.file)[span.line];
    if (!span || whole === undefined) return [];
    const start = whole.length > widestFrame ? Math.max(0, span.column - widestFrame / 2) : 0;
    const text = whole.slice(start, start + widestFrame).replace(/\p{Cc}/gu, ' ');
    const column = span.column - start;
    const marks = '~'.repeat(Math.max(1, Math.min(span.length, text.length - column)));
    const number = String(span.line + 1);
    return [
      `  ${paint(2, `${number} |`)} ${text}`,
      `  ${paint(2, `${' '.repeat(number.length)} |`)} ${' '.repeat(column)}${paint(color, marks)}`,
    ];
  }

  #linesOf(file: string): string[] {
    let lines = this.#lines.get(file);
    if (lines) return lines;
    try {
      lines = readText(file).split(/\r\n|[\n\r\u2028\u2029]/);
    } catch {
      lines = [];
    }
    this.#lines.set(file, lines);
    return lines;
  }
}
