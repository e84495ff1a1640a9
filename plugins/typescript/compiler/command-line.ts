import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isInside, type TaskContext } from 'tsbt';
import { rescueOutputs } from '../../cache/index.ts';
import { isDeclaration } from '../config/source-list.ts';
import type { Compilation, CompilerOptions } from '../keys.ts';
import { likelyOutputs } from '../possible-outputs.ts';
import { checkerOf } from './checkers.ts';
import { findProgram } from './installed.ts';
import {
  nothingFound,
  type Compiler,
  type Diagnostic,
  type History,
  type Program,
  type ProgramSpec,
} from './program.ts';

const diagnosticLine = /^(?:(.+)\((\d+),(\d+)\): )?(error|warning) TS(\d+): (.*)$/;

/** Reads what `tsc --pretty false --listFiles --listEmittedFiles` prints. */
function readReport(text: string, cwd: string): { files: string[]; written: string[]; diagnostics: Diagnostic[] } {
  const [files, written, diagnostics] = [new Array<string>(), new Array<string>(), new Array<Diagnostic>()];
  for (const line of text.split(/\r?\n/)) {
    const [, file, row, column, category, code, message] = diagnosticLine.exec(line) ?? [];
    const last = diagnostics.at(-1);
    if (message !== undefined) {
      const span = file
        ? { file: resolve(cwd, file), line: Number(row) - 1, column: Number(column) - 1, length: 1 }
        : undefined;
      diagnostics.push({ code: Number(code), isError: category === 'error', text: message, span });
    } else if (line.startsWith('TSFILE: ')) written.push(resolve(cwd, line.slice('TSFILE: '.length).trim()));
    else if (isAbsolute(line)) files.push(resolve(line));
    else if (last && line.startsWith(' ')) diagnostics.splice(-1, 1, { ...last, text: `${last.text}\n${line}` });
  }
  return { files, written, diagnostics };
}

/** The source whose path, less its extension, ends most like that of an output. `tsc` does not say. */
function sourceOf(output: string, sources: readonly string[]): string | undefined {
  const stem = (path: string): string[] =>
    path
      .replace(/(\.d)?\.\w+(\.map)?$/, '')
      .split(/[\\/]/)
      .reverse();
  const own = stem(output);
  const likeness = (path: string): number => stem(path).findIndex((part, index) => part !== own[index]) >>> 0;
  const alike = sources.filter((path) => basename(path).startsWith(own[0] ?? '') && likeness(path) > 0);
  return alike.sort((a, b) => likeness(b) - likeness(a) || a.length - b.length)[0];
}

/** Has some files on disk, where there were none, while `use` runs. */
async function withFiles<T>(files: Readonly<Record<string, string>>, use: () => Promise<T>): Promise<T> {
  const undo: (() => void)[] = [];
  try {
    for (const [path, text] of Object.entries(files)) {
      const created = mkdirSync(dirname(path), { recursive: true });
      const folders = foldersUpFrom(dirname(path)).filter((folder) => created && isInside(created, folder));
      writeFileSync(path, text, { flag: 'wx' });
      undo.unshift(() => rmSync(path, { force: true }), ...folders.map((folder) => () => rmdirSync(folder)));
    }
    return await use();
  } finally {
    for (const step of undo) {
      try {
        step();
      } catch {
        // A folder that now holds output stays.
      }
    }
  }
}

let running = 0;
const waiting: (() => void)[] = [];

/** Some options as the flags of `tsc`, unless one of them can be given only in a file. */
function flagsOf(options: CompilerOptions): string[] | undefined {
  const flags: string[] = [];
  for (const [name, value] of Object.entries(options)) {
    const isPlain = value === null || typeof value !== 'object' || (Array.isArray(value) && value.length > 0);
    if (!isPlain || /^(rootDirs|plugins|disable\w+)$/.test(name) || (name === 'composite' && value)) return undefined;
    if (value !== undefined) flags.push(`--${name}`, String(value));
  }
  return flags;
}

/** The report is read from what the compiler prints, so nothing else may be printed in its place. */
const reportFlags = '--pretty false --listFiles --listEmittedFiles --explainFiles false --traceResolution false'.split(
  ' ',
);

/** The project's own program, once for each compilation. */
export class CommandLineCompiler implements Compiler {
  readonly isClosed = false;
  readonly #compilation: Compilation;
  readonly #context: TaskContext;

  constructor(compilation: Compilation, context: TaskContext) {
    this.#compilation = compilation;
    this.#context = context;
  }

  async close(): Promise<void> {}

  async withProgram<T>(spec: ProgramSpec, _history: History, use: (program: Program) => Promise<T>): Promise<T> {
    if (running >= availableParallelism()) await new Promise<void>((go) => waiting.push(go));
    else running++;
    try {
      return await use((await this.#check()) ?? (await this.#compile(spec)));
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  }

  /** Runs a checker that has a command line of its own. It prints its own findings, and its status is the verdict. */
  async #check(): Promise<Program | undefined> {
    const { compiler, tsconfig } = this.#compilation;
    const { exec, project } = this.#context;
    const checker = checkerOf(compiler);
    if (!checker?.args || compiler.program === undefined || tsconfig === undefined) return undefined;
    const [name, ...words] = checker.preparation ?? [];
    const preparer = name && findProgram(project.directory, name);
    if (preparer) await exec(preparer, words, { label: [name, ...words].join(' ') });
    await exec(compiler.program, checker.args(tsconfig), { label: checker.name });
    return { files: [], compileAll: async () => ({ findings: nothingFound, outputs: [] }) };
  }

  async #compile({ config, configFile, tsconfig, isAsConfigured, overlay }: ProgramSpec): Promise<Program> {
    const { compiler, options, overrides } = this.#compilation;
    const cwd = dirname(configFile);
    // The program writes by itself, also over a file that somebody has written by hand.
    await rescueOutputs(likelyOutputs(this.#compilation, cwd), this.#context);
    const flags = isAsConfigured && tsconfig !== undefined ? flagsOf(overrides) : undefined;
    // It must lie beside the real one, since types and default folders are found from there.
    const temporary = join(cwd, `.tsconfig.${process.pid}.${Math.random().toString(36).slice(2)}.json`);
    // With the state that an earlier run has left, it would skip files, and so not name their outputs.
    const state = (options['incremental'] || options['composite']) && mkdtempSync(join(tmpdir(), 'tsbt-tsc-'));
    const args = [
      ...(compiler.program ? [] : [join(compiler.directory, 'bin', 'tsc')]),
      ...(flags && tsconfig ? ['--project', tsconfig, ...flags] : ['--project', temporary]),
      ...reportFlags,
      ...(typeof state === 'string' ? ['--tsBuildInfoFile', join(state, 'state.tsbuildinfo')] : []),
    ];
    const { exitCode, stdout, stderr } = await withFiles(
      { ...overlay, ...(!flags && { [temporary]: JSON.stringify(config) }) },
      () => this.#context.exec(compiler.program ?? process.execPath, args, { cwd, quiet: true, allowFailure: true }),
    ).finally(() => typeof state === 'string' && rmSync(state, { recursive: true, force: true }));
    const { files, written, diagnostics } = readReport(stdout, cwd);
    if (exitCode !== 0 && !diagnostics.some(({ isError }) => isError)) {
      const name = compiler.program ? basename(compiler.program) : `tsc ${compiler.version}`;
      throw new BuildError(`${name} exited with status ${exitCode}.`, { hint: `${stdout}${stderr}`.trim() });
    }
    const sources = files.filter((path) => !isDeclaration(path));
    const outputs = written
      .filter((path) => existsSync(path))
      .map((path) => ({ path, text: readFileSync(path, 'utf8'), source: sourceOf(path, sources) }));
    // A patched compiler may call something an error and pass all the same.
    const general = exitCode === 0 ? diagnostics.map((each) => ({ ...each, isError: false })) : diagnostics;
    return { files, compileAll: async () => ({ findings: { ...nothingFound, general }, outputs }) };
  }
}
