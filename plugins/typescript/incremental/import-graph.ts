import type { Import, ProgramParts } from '../compiler/program.ts';
import { specifiersIn } from './import-targets.ts';
import { isInstalled } from './inputs.ts';
import { mayBeGlobal } from './shape.ts';

interface Entry {
  readonly imports: readonly string[];
  readonly isGlobal: boolean;
}

/** Which of a program's files import which. It holds for as long as the program has the same files. */
export class ImportGraph {
  readonly #entries = new Map<string, Entry>();

  /** Drops what it knows of files that have been edited, and says of those that it knew whether they were global. */
  forget(paths: readonly string[]): Map<string, boolean> {
    const wereGlobal = new Map<string, boolean>();
    for (const path of paths) {
      const entry = this.#entries.get(path);
      if (entry) wereGlobal.set(path, entry.isGlobal);
      this.#entries.delete(path);
    }
    return wereGlobal;
  }

  /** Reads those of the program's files that it does not know. */
  async scan(files: readonly string[], read: (path: string) => string, parts: ProgramParts): Promise<void> {
    const all = new Set(files);
    const stale = files.filter((path) => !this.#entries.has(path));
    const texts = new Map(stale.map((path) => [path, path.endsWith('.json') ? 'export {}' : read(path)]));
    const imports = [...texts].flatMap(([path, text]) => specifiersIn(text).map((name): Import => [path, name]));
    const targets = await parts.resolve(imports);
    const found = new Map(stale.map((path) => [path, new Set<string>()]));
    for (const [index, [path]] of imports.entries())
      for (const target of targets[index] ?? []) found.get(path)?.add(target);
    for (const [path, text] of texts) {
      const local = [...(found.get(path) ?? [])].filter((target) => all.has(target) || !isInstalled(target));
      this.#entries.set(path, { imports: local, isGlobal: mayBeGlobal(text) });
    }
  }

  /** Some files and all that import them, however indirectly; `undefined` if one of those is global. */
  reachedFrom(changed: readonly string[]): Set<string> | undefined {
    const importers = new Map<string, string[]>();
    const reached = new Set(changed);
    for (const [path, { imports }] of this.#entries) {
      for (const target of imports) {
        // An import of a referenced project's source stands for its declarations, which could be any file.
        if (!this.#entries.has(target)) reached.add(path);
        else if (!importers.get(target)?.push(path)) importers.set(target, [path]);
      }
    }
    for (const path of reached) {
      if (this.#entries.get(path)?.isGlobal !== false) return undefined;
      for (const importer of importers.get(path) ?? []) reached.add(importer);
    }
    return reached;
  }
}
