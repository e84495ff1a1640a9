import type { TaskContext } from 'tsbt';
import type { Import, ProgramParts } from '../compiler/program.ts';
import { isInstalled, outsideRequestsOf } from '../resolution/installed-requests.ts';
import { requestsIn } from '../resolution/specifiers.ts';
import type { Inputs } from './inputs.ts';
import { readSource, type Job } from './job.ts';
import { parsed } from './shape.ts';

interface Entry {
  readonly imports: readonly string[];
  readonly text: string;
  /** Known once it has been asked for. */
  isGlobal?: Promise<boolean>;
}

/** Which of a program's files import which. It holds for as long as the program has the same files. */
export class ImportGraph {
  readonly #entries = new Map<string, Entry>();
  /** The local files that installed ones import, and that any file may therefore see. */
  #exposed: ReadonlySet<string> | undefined;

  /** Drops what it knows of files that have been edited, and gives the earlier text of those that it knew. */
  forget(paths: readonly string[]): Map<string, string> {
    const texts = new Map<string, string>();
    for (const path of paths) {
      const entry = this.#entries.get(path);
      if (entry) texts.set(path, entry.text);
      this.#entries.delete(path);
    }
    return texts;
  }

  /** Reads those of the program's files that it does not know. */
  async scan(job: Job, { local, installed }: Inputs, parts: ProgramParts, context: TaskContext): Promise<void> {
    const all = new Set(local);
    const texts = new Map(
      local.filter((path) => !this.#entries.has(path)).map((path) => [path, readSource(job, path)]),
    );
    const imports = [...texts].flatMap(([path, text]) =>
      requestsIn(path, text, job.compilation.options).modules.map((name): Import => [path, name]),
    );
    const outside = (this.#exposed ? [] : installed).flatMap((path) =>
      outsideRequestsOf(path, context).modules.map((name): Import => [path, name]),
    );
    const [targets, exposed] = await Promise.all([parts.resolve(imports), parts.resolve(outside)]);
    this.#exposed ??= new Set(exposed.flat().filter((path) => all.has(path)));
    const found = new Map([...texts.keys()].map((path) => [path, new Set<string>()]));
    for (const [index, [path]] of imports.entries())
      for (const target of targets[index] ?? []) found.get(path)?.add(target);
    for (const [path, text] of texts) {
      const kept = [...(found.get(path) ?? [])].filter((target) => all.has(target) || !isInstalled(target));
      this.#entries.set(path, { imports: kept, text });
    }
  }

  /** Some files and all that import them, however indirectly. */
  reachedFrom(changed: readonly string[]): Set<string> {
    const importers = new Map<string, string[]>();
    const reached = new Set(changed);
    for (const [path, { imports }] of this.#entries) {
      for (const target of imports) {
        // An import of a referenced project's source stands for its declarations, which could be any file.
        if (!this.#entries.has(target)) reached.add(path);
        else if (!importers.get(target)?.push(path)) importers.set(target, [path]);
      }
    }
    for (const path of reached) for (const importer of importers.get(path) ?? []) reached.add(importer);
    return reached;
  }

  /** Whether any of some files may be seen by one that does not import it. */
  async hasGlobal(paths: Iterable<string>, parts: ProgramParts): Promise<boolean> {
    const isGlobal = (path: string): Promise<boolean> | boolean => {
      const entry = this.#entries.get(path);
      if (!entry || this.#exposed?.has(path)) return true;
      return (
        !path.endsWith('.json') && (entry.isGlobal ??= parsed(path, entry.text, parts).then((each) => each.isGlobal))
      );
    };
    return (await Promise.all([...paths].map(async (path) => isGlobal(path)))).includes(true);
  }
}
