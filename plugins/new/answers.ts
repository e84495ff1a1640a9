import { BuildError, UsageError, didYouMean, isBuildError, listWords } from 'tsbt';
import { render, type Values, type Warn } from './giter8/renderer.ts';
import type { Field } from './giter8/template.ts';

/** Where the values of fields come from, besides their defaults. */
export interface AnswerSources {
  /** From the command line. */
  readonly given: Values;
  /** What tsbt knows. A template may use these without declaring them, and nobody is asked for them. */
  readonly known: Values;
  /** Absent where there is nobody to ask. With no `suggestion`, an answer is required. */
  readonly ask?: (name: string, suggestion: string | undefined, note?: string) => Promise<string>;
  readonly versionOnNpm: (name: string, tagOrRange: string) => Promise<string>;
  readonly warn: Warn;
}

/** These describe the template itself, so Giter8 never asks for them. */
const unasked = new Set(['description', 'verbatim']);
const npmDefault = /^npm\(([^,()]+)(?:,([^,()]+))?\)$/;
const foreignDefault = /^(?:maven|ls)\s*\([^,]+,.+\)$/;

/** Settles each field in order, so that a default can build on the answers before it. */
export async function answerFields(fields: readonly Field[], sources: AnswerSources): Promise<Values> {
  const { given, known, ask } = sources;
  checkNames(fields, given);
  if (!ask) requireForeign(fields.filter(({ name, value }) => foreignDefault.test(value) && !given.has(name)));
  const values = new Map([...known, ...given]);
  const settled = new Set(values.keys());
  for (const field of fields) {
    const { name, value, file, line, note } = field;
    if (settled.has(name)) continue;
    if (ask && foreignDefault.test(value)) values.set(name, await ask(name, undefined, value));
    else if (npmDefault.test(value)) values.set(name, await answerFromNpm(field, sources));
    else {
      const source = { text: value, file, within: { line, what: `the default of ${name}` } };
      const suggestion = render(source, values, sources.warn);
      // Of a name that is declared twice, the later default wins, as in any properties file.
      const isFinal = fields.findLast((each) => each.name === name) === field;
      values.set(name, ask && isFinal && !unasked.has(name) ? await ask(name, suggestion, note) : suggestion);
    }
  }
  return values;
}

function checkNames(fields: readonly Field[], given: Values): void {
  const names = [...new Set(fields.map(({ name }) => name))];
  for (const name of given.keys()) {
    if (names.includes(name)) continue;
    const list = names.length === 0 ? 'It has no fields at all.' : `Its fields are ${listWords(names, 'and')}.`;
    throw new UsageError(`The template has no field "${name}".`, { hint: didYouMean(name, names) ?? list });
  }
}

function requireForeign(fields: readonly Field[]): void {
  const [first] = fields;
  if (!first) return;
  const list = listWords(
    fields.map(({ name, value }) => `${name} = ${value}`),
    'and',
  );
  throw new BuildError(`tsbt does not look up versions on Maven, so it has no default for ${list}.`, {
    position: { file: first.file, line: first.line },
    hint: `Add ${fields.map(({ name }) => `--${name}=<version>`).join(' ')}, or run this on a terminal without --yes.`,
  });
}

async function answerFromNpm({ name, value, file, line, note }: Field, sources: AnswerSources): Promise<string> {
  const [, packageName = '', wanted = 'latest'] = npmDefault.exec(value)?.map((part) => part?.trim()) ?? [];
  let version: string;
  try {
    // "stable" is the word that maven(...) takes.
    version = await sources.versionOnNpm(packageName, wanted === 'stable' ? 'latest' : wanted);
  } catch (error) {
    if (!isBuildError(error) || error.category === 'interrupt') throw error;
    if (sources.ask) return sources.ask(name, undefined, `${value} could not be looked up`);
    throw new BuildError(`The default of ${name} is ${value}. ${error.message}`, {
      position: { file, line },
      hint: `Add --${name}=<version> to do without the registry.`,
    });
  }
  return sources.ask ? sources.ask(name, version, note) : version;
}
