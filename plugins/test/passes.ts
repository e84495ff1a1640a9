import { readFileSync } from 'node:fs';
import { isRecord, writeAtomically } from 'tsbt';
import { unsettled, type Answers } from './evidence.ts';
import { describeChange, type Observer, type Question } from './observation.ts';

const formatVersion = 1;

/** Passes as plain data. Most answers are shared by many test files, so each is written once and referred to by index. */
export interface PassTable {
  readonly version: number;
  readonly answers: readonly (readonly [Question, string])[];
  readonly passes: readonly (readonly [name: string, setup: string, answers: readonly number[]])[];
}

interface Pass {
  /** A digest of what all of a project's tests share, such as the installed dependencies. */
  readonly setup: string;
  readonly answers: Iterable<readonly [Question, string]>;
}

/** The test files of one project that have passed, each with what its verdict rests on. */
export class Passes {
  readonly #byName = new Map<string, Pass>();

  /** The passes that a file holds. One that is missing, damaged or of another version holds none. */
  static read(file: string): Passes {
    try {
      const table: PassTable = JSON.parse(readFileSync(file, 'utf8'));
      return isRecord(table) && table.version === formatVersion ? new Passes().addAll(table) : new Passes();
    } catch {
      return new Passes();
    }
  }

  /** Adds the passes of a table, in place of any with the same names. */
  addAll({ answers, passes }: PassTable): this {
    const lost = ['path:', unsettled] as const;
    for (const [name, setup, indices] of passes) {
      this.#byName.set(name, { setup, answers: indices.map((index) => answers[index] ?? lost) });
    }
    return this;
  }

  add(name: string, setup: string, answers: Answers): void {
    this.#byName.set(name, { setup, answers });
  }

  get size(): number {
    return this.#byName.size;
  }

  has(name: string): boolean {
    return this.#byName.has(name);
  }

  /** The environment variables that the passes rest on. */
  variables(): string[] {
    const names = new Set<string>();
    for (const { answers } of this.#byName.values())
      for (const [question] of answers) if (question.startsWith('env:')) names.add(question.slice('env:'.length));
    return [...names];
  }

  /** Forgets the passes whose names fail a test. */
  keep(isKept: (name: string) => boolean): void {
    for (const name of this.#byName.keys()) if (!isKept(name)) this.#byName.delete(name);
  }

  /** Why a test file must run, or `undefined` if its pass still holds. */
  reasonToRun(name: string, setup: string, observer: Observer): string | undefined {
    const pass = this.#byName.get(name);
    if (!pass) return `${name} has not passed`;
    if (pass.setup !== setup) return 'the installed dependencies or the test settings changed';
    return firstChange(pass.answers, observer);
  }

  /** The absolute paths that the passes rest on. */
  paths(observer: Observer): string[] {
    const questions = new Set(
      [...this.#byName.values()].flatMap(({ answers }) => [...answers].map(([question]) => question)),
    );
    const isFile = (question: Question): boolean =>
      question.startsWith('path:') && observer.answer(question) !== 'folder';
    return [...questions].filter(isFile).map((question) => observer.pathOf(question));
  }

  toTable(): PassTable {
    const indices = new Map<string, number>();
    const answers: (readonly [Question, string])[] = [];
    const indexOf = (entry: readonly [Question, string]): number => {
      const id = entry.join('\0');
      if (!indices.has(id)) indices.set(id, answers.push(entry) - 1);
      return indices.get(id) ?? -1;
    };
    const passes = [...this.#byName].map(([name, pass]) => [name, pass.setup, [...pass.answers].map(indexOf)] as const);
    return { version: formatVersion, answers, passes };
  }

  write(file: string): void {
    writeAtomically(file, JSON.stringify(this.toTable()));
  }
}

/** Names the first of some answers that no longer holds, if there is one. */
function firstChange(answers: Iterable<readonly [Question, string]>, observer: Observer): string | undefined {
  for (const [question, answer] of answers) if (observer.answer(question) !== answer) return describeChange(question);
  return undefined;
}
