import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installation, type Build } from 'tsbt';

function stampOf(path: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino}:${size}:${ctimeMs}`;
  } catch {
    return 'absent';
  }
}

function scriptsIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? scriptsIn(path) : /\.[cm]?js$/.test(entry.name) ? [path] : [];
  });
}

/** The code that Node.js never loads again: tsbt's own, and the libraries that builds import. */
export class LoadedCode {
  readonly #stamps = new Map<string, string>();

  constructor() {
    const own = [join(installation.directory, 'package.json'), ...scriptsIn(dirname(dirname(installation.kernel)))];
    for (const path of [...own, process.execPath]) this.#stamps.set(path, stampOf(path));
  }

  /** Adds a build's libraries, and says whether any is new. */
  addLibrariesOf({ modules, externalBuilds }: Build): boolean {
    const before = this.#stamps.size;
    for (const build of externalBuilds) this.addLibrariesOf(build);
    for (const { imports } of modules.values()) {
      for (const path of imports)
        if (!modules.has(path) && !this.#stamps.has(path)) this.#stamps.set(path, stampOf(path));
    }
    return this.#stamps.size > before;
  }

  /** Whether a new process would load the same. */
  get isCurrent(): boolean {
    for (const [path, stamp] of this.#stamps) if (stampOf(path) !== stamp) return false;
    return true;
  }
}
