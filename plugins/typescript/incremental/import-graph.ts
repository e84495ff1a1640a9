import type { Import, ProgramParts } from '../compiler/program.ts';
import { isInstalled } from './inputs.ts';
import { mayBeGlobal } from './shape.ts';

interface Entry {
  readonly hash: string | undefined;
  readonly imports: readonly string[];
  readonly isGlobal: boolean;
}

// It may find more than there is, in comments and strings: the compiler then resolves those to nothing.
const specifiers = /\b(?:from|import|require|module)(?:[\s(]|\/\*[^]*?\*\/|\/\/.*\n)*['"`]([^'"`\n]+)['"`]/g;

/** Which of a program's files import which. It holds for as long as the program has the same files. */
export class ImportGraph {
  readonly #entries = new Map<string, Entry>();

  /** Whether a file was global when it was last scanned with this content; `undefined` if it never was. */
  wasGlobal(path: string, hash: string | undefined): boolean | undefined {
    const entry = this.#entries.get(path);
    return entry?.hash === hash ? entry?.isGlobal : undefined;
  }

  /** Scans the files whose content is not the one that it knows. */
  async update(
    hashes: ReadonlyMap<string, string | undefined>,
    read: (path: string) => string,
    parts: ProgramParts,
  ): Promise<void> {
    const stale = [...hashes.keys()].filter((path) => this.wasGlobal(path, hashes.get(path)) === undefined);
    const texts = new Map(stale.map((path) => [path, path.endsWith('.json') ? 'export {}' : read(path)]));
    const imports = [...texts].flatMap(([path, text]) =>
      [...new Set([...text.matchAll(specifiers)].map((match) => match[1] ?? ''))].map((name): Import => [path, name]),
    );
    const targets = await parts.resolve(imports);
    const found = new Map(stale.map((path) => [path, new Set<string>()]));
    for (const [index, [path]] of imports.entries())
      for (const target of targets[index] ?? []) found.get(path)?.add(target);
    for (const [path, text] of texts) {
      const local = [...(found.get(path) ?? [])].filter((target) => hashes.has(target) || !isInstalled(target));
      this.#entries.set(path, { hash: hashes.get(path), imports: local, isGlobal: mayBeGlobal(text) });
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
