import type { FileMoment } from '../../cache/index.ts';
import type { Syntax } from './syntax.ts';

/** A place in a file. Lines and columns start at 0. */
export interface Span {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly length: number;
}

/** One message of a compiler. */
export interface Diagnostic {
  readonly code: number;
  readonly isError: boolean;
  readonly text: string;
  readonly span?: Span | undefined;
  readonly related?: readonly { readonly text: string; readonly span?: Span | undefined }[] | undefined;
}

/** What a compiler has found, by the stage that found it. */
export interface Findings {
  /** Of reading the `tsconfig`. */
  readonly configuration: readonly Diagnostic[];
  /** Of the options, and of the program as a whole. */
  readonly general: readonly Diagnostic[];
  readonly syntactic: readonly Diagnostic[];
  readonly semantic: readonly Diagnostic[];
  readonly declaration: readonly Diagnostic[];
}

/** No findings at all. */
export const nothingFound: Findings = { configuration: [], general: [], syntactic: [], semantic: [], declaration: [] };

/** One file of output, not yet written. */
export interface Output {
  readonly path: string;
  readonly text: string;
  /** Absent where several sources make one file, or the compiler does not say. */
  readonly source: string | undefined;
}

/** What checking and emitting gave. */
export interface Emission {
  readonly findings: Findings;
  readonly outputs: readonly Output[];
}

/** What to make a program of. */
export interface ProgramSpec {
  /** Stays the same from one run of a compilation to the next. */
  readonly id: string;
  /** A `tsconfig` that lists all the root files. */
  readonly config: object;
  /** Where that is taken to be. There is no such file. */
  readonly configFile: string;
  /** The real configuration file, if any. */
  readonly tsconfig: string | undefined;
  /** Whether that file selects the very same root files. */
  readonly isAsConfigured: boolean;
  /** Text by path, for files to be seen where there are none. */
  readonly overlay: Readonly<Record<string, string>>;
}

/** What is known of the last program of the same id. */
export interface History {
  /** There was one, so there may well be another. */
  readonly isRepeat: boolean;
  readonly hadErrors: boolean;
  /** If given, only these of its files have changed, and nothing that decides what an import means. */
  readonly edited: readonly string[] | undefined;
}

/** An import as it is written in a file. */
export type Import = readonly [file: string, specifier: string];

/** A loaded program. Paths are absolute, and written as this system does. */
export interface Program {
  /** All its files, in the compiler's order. */
  readonly files: readonly string[];
  /** By when the compiler had read them, where it is sure not to read any again. */
  readonly readAt?: FileMoment | undefined;
  /** Checks and emits everything, as `tsc` would. */
  compileAll(): Promise<Emission>;
  /** How to work on single files, where the compiler can. */
  readonly parts?: ProgramParts;
}

/** A program, file by file. */
export interface ProgramParts {
  /** Checks some files, and emits some of those. */
  compile(checked: readonly string[], emitted: readonly string[]): Promise<Emission>;
  /** The declarations of each file, whether or not the options ask for any; `undefined` where there are none to be had. */
  declarations(files: readonly string[]): Promise<(string | undefined)[]>;
  /** Parses a text as if it were the file at a path. */
  parse(path: string, text: string): Promise<Syntax>;
  /** The files that each import may lead to. */
  resolve(imports: readonly Import[]): Promise<string[][]>;
}

/** One version of TypeScript, ready for work. */
export interface Compiler {
  /** Loads a program for the duration of `use`, when the compiler has room for it. */
  withProgram<T>(spec: ProgramSpec, history: History, use: (program: Program) => Promise<T>): Promise<T>;
  /** Whether it has stopped, and must be replaced. */
  readonly isClosed: boolean;
  /** Stops it at once. Work that is under way fails. */
  close(): Promise<void>;
}
