import { readText } from 'tsbt';
import type * as api from 'typescript/async';
import { fileMoment, type FileMoment } from '../../cache/index.ts';
import { fromSlashes } from '../config/source-list.ts';
import type { Diagnostic, Emission, Findings, Import, Output, Program, ProgramParts, Span } from './program.ts';
import { nothingFound } from './program.ts';
import type { Syntax } from './syntax.ts';

/** A program in the native compiler, with what it was made from. */
export interface Loaded {
  readonly program: api.Program;
  readonly parsed: api.ParsedCommandLine;
  readonly overlay: Readonly<Record<string, string>>;
  /**
   * Whether it was given `noEmitOnError`. Emitting then checks first, on the same checker, which is much less work than
   * asking for diagnostics and for output, each of which has a checker of its own.
   */
  readonly checksToEmit: boolean;
}

/** What a program needs of its compiler. */
export interface ProgramHost {
  /** Waits for a moment at which nothing else is sent: requests that go together are served one after another. */
  turn(): Promise<void>;
  readonly parse: ProgramParts['parse'];
  /** Runs `use` on the same program without `checksToEmit`. */
  withPlainProgram<T>(use: (loaded: Loaded) => Promise<T>): Promise<T>;
}

const errorCategory = 1;
const resolutionModes: readonly api.ModuleKind[] = [0, 1, 99];

function spanOf({ fileName, startPosition, pos, end }: api.Diagnostic): Span | undefined {
  if (!fileName || !startPosition) return undefined;
  return { file: fromSlashes(fileName), line: startPosition.line, column: startPosition.character, length: end - pos };
}

function textOf({ text, messageChain = [] }: api.Diagnostic, indent = '\n  '): string {
  return [text, ...messageChain.map((next) => textOf(next, `${indent}  `))].join(indent);
}

function convert(found: readonly api.Diagnostic[]): Diagnostic[] {
  return found.map((each) => ({
    code: each.code,
    isError: each.category === errorCategory,
    text: textOf(each),
    span: spanOf(each),
    related: each.relatedInformation?.map((other) => ({ text: textOf(other), span: spanOf(other) })),
  }));
}

function outputsOf({ outputFiles }: api.EmitOutput): Output[] {
  return [...outputFiles].map(([path, { text, sourceFileName }]) => ({
    path: fromSlashes(path),
    text,
    source: sourceFileName && fromSlashes(sourceFileName),
  }));
}

const declares = ({ options }: api.ParsedCommandLine): boolean => Boolean(options.declaration ?? options.composite);

/** Checks stage by stage, and emits whatever is found. */
async function compileInStages({ program, parsed }: Loaded, host: ProgramHost): Promise<Emission> {
  await host.turn();
  const [syntactic, semantic, ofOptions, global, declaration] = await Promise.all([
    program.getSyntacticDiagnostics(),
    program.getSemanticDiagnostics(),
    program.getProgramDiagnostics(),
    program.getGlobalDiagnostics(),
    parsed.options.noEmit && declares(parsed) ? program.getDeclarationDiagnostics() : [],
  ]);
  await host.turn();
  const emitted = parsed.options.noEmit ? undefined : await program.emitToString();
  const findings: Findings = {
    configuration: convert(parsed.errors),
    general: convert([...ofOptions, ...global]),
    syntactic: convert(syntactic),
    semantic: convert(semantic),
    declaration: convert(emitted?.diagnostics ?? declaration),
  };
  return { findings, outputs: emitted ? outputsOf(emitted) : [] };
}

/** A program of TypeScript 7. */
export class NativeProgram implements Program, ProgramParts {
  readonly files: readonly string[];
  readonly parts: ProgramParts = this;
  readAt: FileMoment | undefined = fileMoment();
  readonly #loaded: Loaded;
  readonly #host: ProgramHost;

  constructor(loaded: Loaded, files: readonly string[], host: ProgramHost) {
    this.files = files;
    this.#loaded = loaded;
    this.#host = host;
  }

  async compileAll(): Promise<Emission> {
    const { program, parsed, checksToEmit } = this.#loaded;
    if (!checksToEmit) return compileInStages(this.#loaded, this.#host);
    await this.#host.turn();
    const emitted = await program.emitToString();
    if (emitted.emitSkipped || emitted.diagnostics.length > 0) {
      this.readAt = undefined;
      return this.#host.withPlainProgram((plain) => compileInStages(plain, this.#host));
    }
    const outputs = outputsOf(emitted);
    const code = (): string[] => (parsed.options.emitDeclarationOnly ? ['using a'] : outputs.map(({ text }) => text));
    return {
      findings: { ...nothingFound, configuration: convert(parsed.errors), general: await this.#generalFindings(code) },
      outputs,
    };
  }

  async compile(checked: readonly string[], emitted: readonly string[]): Promise<Emission> {
    const { program, parsed, overlay } = this.#loaded;
    const { noEmit, emitDeclarationOnly } = parsed.options;
    await this.#host.turn();
    const checking = Promise.all([
      program.getSyntacticDiagnostics(checked),
      program.getSemanticDiagnostics(checked),
      noEmit && declares(parsed) ? program.getDeclarationDiagnostics(checked) : [],
      program.getProgramDiagnostics(),
    ]);
    const emitting = this.#host.turn().then(() => {
      if (emitted.length === 0) return [];
      const code = emitDeclarationOnly ? [] : [program.getJavaScriptEmit(emitted)];
      return Promise.all([...code, ...(declares(parsed) ? [program.getDeclarationEmit(emitted)] : [])]);
    });
    const [[syntactic, semantic, declaration, ofOptions], results] = await Promise.all([checking, emitting]);
    const general = await this.#generalFindings(() => checked.map((path) => overlay[path] ?? readText(path)));
    const findings: Findings = {
      configuration: convert(parsed.errors),
      general: [...general, ...convert(ofOptions)],
      syntactic: convert(syntactic),
      semantic: convert(semantic),
      declaration: convert([...declaration, ...results.flatMap(({ diagnostics }) => diagnostics)]),
    };
    return { findings, outputs: results.flatMap(outputsOf) };
  }

  async declarations(files: readonly string[]): Promise<(string | undefined)[]> {
    const emitted = await this.#loaded.program.getDeclarationEmit(files);
    const outputs =
      emitted.diagnostics.length > 0 ? [] : outputsOf(emitted).filter(({ path }) => !path.endsWith('.map'));
    const bySource = new Map(outputs.map(({ source, text }) => [source, text]));
    return files.map((file) => bySource.get(file));
  }

  parse(path: string, text: string): Promise<Syntax> {
    return this.#host.parse(path, text);
  }

  resolve(imports: readonly Import[]): Promise<string[][]> {
    const { program } = this.#loaded;
    return Promise.all(
      imports.map(async ([file, specifier]) => {
        const found = await Promise.all(
          resolutionModes.map((mode) => program.getResolvedModule(file, specifier, mode)),
        );
        return found.flatMap((each) => (each?.resolvedFileName ? fromSlashes(each.resolvedFileName) : []));
      }),
    );
  }

  /**
   * A missing global type is reported only to whoever asks, and asking checks the whole program once more. ES2018 has
   * every type that syntax relies on, except those of `using`.
   */
  async #generalFindings(code: () => readonly string[]): Promise<Diagnostic[]> {
    const { program } = this.#loaded;
    const has = (library: RegExp): boolean => this.files.some((path) => library.test(path));
    const disposes = (): boolean => code().some((text) => /\busing\s+[\p{L}_$]|__addDisposableResource/u.test(text));
    const hasAll = has(/lib\.es2018\.d\.ts$/) && (has(/lib\.es\w+\.disposable\.d\.ts$/) || !disposes());
    return hasAll ? [] : convert(await program.getGlobalDiagnostics());
  }
}
