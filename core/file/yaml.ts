import { BuildError, toError } from '../error/build-error.ts';
import { library } from './library.ts';
import { nestsOver, tooDeep } from './nesting.ts';

/** How many times aliases may repeat one anchor, counting those that are repeated in turn. */
const mostRepeats = 10_000;

/** How YAML is read. */
export interface YamlOptions {
  /** Keep every scalar as a string, so that the range `1.10` stays what was written. */
  readonly strings?: boolean;
}

/** The value of a YAML text, and the library's tree of it, which has the offsets. */
export function readYaml(
  text: string,
  file: string,
  { strings = false }: YamlOptions = {},
): { value: unknown; document: import('yaml').Document } {
  const options = {
    schema: strings ? 'failsafe' : 'core',
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  } as const;
  // The library takes a lone carriage return for part of its line. No offset moves.
  const lines = text.replace(/\r(?!\n)/g, '\n');
  let value: unknown;
  try {
    const document = library('yaml').parseDocument(lines, options);
    const [error] = document.errors;
    if (error) throw error;
    value = document.toJS({ maxAliasCount: mostRepeats });
    if (!nestsOver(value)) return { value, document };
  } catch (thrown) {
    const { message } = toError(thrown);
    if (message.includes('call stack')) throw tooDeep(file);
    if (message.startsWith('Excessive alias count')) {
      throw new BuildError('The aliases here repeat an anchor more than 10,000 times.', { position: { file } });
    }
    const before = thrown instanceof library('yaml').YAMLError ? lines.slice(0, thrown.pos[0]).split('\n') : undefined;
    throw new BuildError(`This is not valid YAML: ${message}.`, {
      position: { file, line: before?.length, column: (before?.at(-1)?.length ?? 0) + 1 },
    });
  }
  throw tooDeep(file);
}

/** Parses the text of `file`. A syntax error names the file, line and column. */
export function parseYaml(text: string, file: string, options?: YamlOptions): unknown {
  return readYaml(text, file, options).value;
}
