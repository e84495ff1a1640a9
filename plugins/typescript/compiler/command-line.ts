import { existsSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isInside, type Exec } from 'tsbt';
import { isDeclaration } from '../config/source-list.ts';
import type { TypeScriptInstance } from '../keys.ts';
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

/** Any other version: its own `tsc`, once for each compilation. */
export class CommandLineCompiler implements Compiler {
  readonly isClosed = false;
  readonly #instance: TypeScriptInstance;
  readonly #exec: Exec;

  constructor(instance: TypeScriptInstance, exec: Exec) {
    this.#instance = instance;
    this.#exec = exec;
  }

  async close(): Promise<void> {}

  async withProgram<T>(spec: ProgramSpec, _history: History, use: (program: Program) => Promise<T>): Promise<T> {
    if (running >= availableParallelism()) await new Promise<void>((go) => waiting.push(go));
    else running++;
    try {
      return await use(await this.#run(spec));
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  }

  async #run({ config, configFile, overlay }: ProgramSpec): Promise<Program> {
    const cwd = dirname(configFile);
    // It must lie beside the real one, since types and default folders are found from there.
    const file = join(cwd, `.tsconfig.${process.pid}.${Math.random().toString(36).slice(2)}.json`);
    const args = [join(this.#instance.directory, 'bin', 'tsc'), '--project', file, '--pretty', 'false'];
    // With the state that an earlier run has left, it would skip files, and so not name their outputs.
    args.push('--tsBuildInfoFile', 'null');
    const { exitCode, stdout, stderr } = await withFiles({ ...overlay, [file]: JSON.stringify(config) }, () =>
      this.#exec(process.execPath, [...args, '--listFiles', '--listEmittedFiles'], {
        cwd,
        quiet: true,
        allowFailure: true,
      }),
    );
    const { files, written, diagnostics } = readReport(stdout, cwd);
    if (exitCode !== 0 && diagnostics.length === 0) {
      throw new BuildError(`tsc ${this.#instance.version} exited with status ${exitCode}.`, {
        hint: `${stdout}${stderr}`.trim(),
      });
    }
    // It is named after the temporary configuration, so nothing would read it again.
    for (const path of written) if (path.endsWith('.tsbuildinfo')) rmSync(path, { force: true });
    const sources = files.filter((path) => !isDeclaration(path));
    const outputs = written
      .filter((path) => existsSync(path))
      .map((path) => ({ path, text: readFileSync(path, 'utf8'), source: sourceOf(path, sources) }));
    return { files, compileAll: async () => ({ findings: { ...nothingFound, general: diagnostics }, outputs }) };
  }
}
