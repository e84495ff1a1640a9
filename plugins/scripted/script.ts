import { BuildError, didYouMean, isBuildError, splitWords } from 'tsbt';
import { commandOperations } from './command-operations.ts';
import { fileOperations } from './file-operations.ts';
import type { Operation } from './operation.ts';

interface Line {
  /** Counted from 1. */
  readonly line: number;
  /** As it was written. */
  readonly text: string;
  readonly mustFail: boolean;
}

/** A `>` or `->` line. */
export interface CommandStatement extends Line {
  readonly kind: 'command';
  readonly command: string;
}

/** A `$` or `-$` line. */
export interface OperationStatement extends Line {
  readonly kind: 'operation';
  readonly name: string;
  readonly operation: Operation;
  readonly args: readonly string[];
}

/** A line of a script that does something. */
export type Statement = CommandStatement | OperationStatement;

const operations = new Map(Object.entries({ ...fileOperations, ...commandOperations }));

/** Parses a whole script before any of it runs, so that a malformed line can never be the failure that `-$` expects. */
export function parseScript(source: string, file: string): Statement[] {
  const statements = source.split(/\r\n|\r|\n/).flatMap((written, index) => {
    const text = written.trim();
    if (text === '' || text.startsWith('#')) return [];
    try {
      return [parseStatement(text, index + 1)];
    } catch (error) {
      if (!isBuildError(error)) throw error;
      throw new BuildError(error.message, { position: { file, line: index + 1 }, hint: error.hint });
    }
  });
  if (statements.length === 0) {
    throw new BuildError('The script does nothing.', { position: { file }, hint: 'Add a line such as "> compile".' });
  }
  return statements;
}

function parseStatement(text: string, line: number): Statement {
  const [, minus, marker, rest = ''] = /^(-?)([>$])(.*)$/s.exec(text) ?? [];
  if (marker === undefined) {
    throw new BuildError(`"${text}" is not a statement.`, { hint: 'A line starts with >, ->, $, -$ or #.' });
  }
  const common = { line, text, mustFail: minus === '-' };
  const body = withoutComment(rest).trim();
  if (body === '') throw new BuildError(`"${minus}${marker}" needs ${marker === '>' ? 'a command' : 'an operation'}.`);
  if (marker === '>') return { ...common, kind: 'command', command: body };

  const [name = '', ...args] = splitWords(body);
  const operation = operations.get(name);
  if (!operation) {
    const names = [...operations.keys()].sort();
    throw new BuildError(`There is no operation "${name}".`, {
      hint: didYouMean(name, names) ?? `The operations are: ${names.join(', ')}.`,
    });
  }
  const problem = countProblem(operation.usage, args.length) ?? operation.validate?.(args);
  if (problem) throw new BuildError(`${name}: ${problem}`, { hint: `Write: $ ${name} ${operation.usage}`.trim() });
  return { ...common, kind: 'operation', name, operation, args };
}

/** As in a shell, a `#` starts a comment only at the start of a word and outside quotes. */
function withoutComment(text: string): string {
  for (const token of text.matchAll(/\\.|'[^']*'|"(?:\\.|[^"\\])*"|(?<=\s)#/g)) {
    if (token[0] === '#') return text.slice(0, token.index);
  }
  return text;
}

function countProblem(usage: string, count: number): string | undefined {
  const parameters = usage.split(' ').filter(Boolean);
  if (count < parameters.filter((parameter) => parameter.startsWith('<')).length) return 'too few arguments.';
  if (count > parameters.length && !usage.includes('...')) return 'too many arguments.';
  return undefined;
}
