import { BuildError } from 'tsbt';

/** Text in the template language, and where it was written. */
export interface Source {
  readonly text: string;
  readonly file: string;
  /** Set where the text is a property's value or a file's name, whose offsets are not places in the file. */
  readonly within?: { readonly line?: number; readonly what: string };
}

/** The remedy for by far the commonest mistake in a template. */
export function escapeHint(source: Source): string {
  if (source.within === undefined) {
    return 'Write \\$ for a literal dollar sign, or list the file under "verbatim" in default.properties.';
  }
  // The properties syntax takes one backslash for itself.
  return `Write ${source.within.line === undefined ? '\\$' : '\\\\$'} for a literal dollar sign.`;
}

/** An error at an offset of a source. */
export function mistake(source: Source, offset: number, message: string, hint = escapeHint(source)): BuildError {
  const { file, within } = source;
  if (within !== undefined) {
    return new BuildError(`In ${within.what}: ${message}`, { position: { file, line: within.line }, hint });
  }
  const lines = source.text.slice(0, offset).split(/\r\n?|\n/);
  const column = (lines.at(-1) ?? '').length + 1;
  return new BuildError(message, { position: { file, line: lines.length, column }, hint });
}
