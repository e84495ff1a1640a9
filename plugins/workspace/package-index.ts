import { existsSync } from 'node:fs';
import { sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isRecord, writeAtomically } from 'tsbt';
import { readIfValid } from './installed-tree.ts';
import { outerStamp, scanPackage, type PackageDigest } from './package-digest.ts';

/** An installed package, and where the packages that it needs are. */
export interface IndexedPackage extends PackageDigest {
  /** The real folder of each package that it needs and that is installed. */
  readonly folders: readonly string[];
  /** The {@link Scan.install} and the {@link outerStamp} when its files were last looked at. */
  readonly seen: string;
  /** Whether a project lists it. */
  readonly isDirect: boolean;
}

/** How closely one command looks. */
export interface Scan {
  /** A text that changes with every install. After one, each package is looked at file by file. */
  readonly install: string;
  /** Otherwise, the number of files that are worth looking at for edits made by hand. */
  readonly limit: number;
  /** The names of packages that a tool edits in place, which are always looked at. */
  readonly patched: readonly string[];
}

/** Finds one package in the index. `resolve` gives the real folders of the packages that it needs. */
export type PackageLookup = (
  directory: string,
  isDirect: boolean,
  resolve: (names: readonly string[]) => string[],
) => IndexedPackage;

const formatVersion = 2;

/** What is known of the installed packages, by real folder, kept in a file between commands. */
export class PackageIndex {
  readonly #file: string;
  readonly #packages: Map<string, IndexedPackage>;
  #hasChanged = false;

  constructor(file: string) {
    const stored = readIfValid(file);
    const packages = stored?.version === formatVersion && isRecord(stored.packages) ? stored.packages : {};
    this.#file = file;
    this.#packages = new Map(
      Object.entries(packages).flatMap(([path, each]) => (isIndexed(each) ? [[path, each]] : [])),
    );
  }

  /** Whether there is anything new to save. */
  get hasChanged(): boolean {
    return this.#hasChanged;
  }

  /** Makes the lookup for one command. */
  lookup(scan: Scan): PackageLookup {
    const watched = this.#withinLimit(scan);
    return (directory, isDirect, resolve) => {
      const known = this.#packages.get(directory);
      const seen = `${scan.install} ${outerStamp(directory)}`;
      const isTrusted = known?.seen === seen && known.stamp !== '' && !watched.has(directory);
      if (isTrusted && known.isDirect === isDirect) return known;
      const digest = scanPackage(directory, known);
      const current = { ...digest, folders: resolve(digest.needs), seen, isDirect };
      this.#hasChanged ||= !isDeepStrictEqual(current, known);
      this.#packages.set(directory, current);
      return current;
    };
  }

  /** Writes the index, without the packages that have gone. */
  save(): void {
    for (const directory of this.#packages.keys()) if (!existsSync(directory)) this.#packages.delete(directory);
    this.#hasChanged = false;
    writeAtomically(
      this.#file,
      JSON.stringify({ version: formatVersion, packages: Object.fromEntries(this.#packages) }),
    );
  }

  /**
   * The packages that every command looks at file by file. All of them would take seconds in a large tree, so those
   * that projects list come first, and small ones before large. One that is linked in from a checkout always counts.
   */
  #withinLimit({ limit, patched }: Scan): Set<string> {
    const ranked = [...this.#packages].sort(
      ([, a], [, b]) => Number(b.isDirect) - Number(a.isDirect) || a.fileCount - b.fileCount,
    );
    const ends = patched.map((name) => sep + name.replace('/', sep));
    const watched = new Set<string>();
    let left = limit;
    for (const [directory, { fileCount }] of ranked) {
      const isEdited = !directory.includes(`${sep}node_modules${sep}`) || ends.some((end) => directory.endsWith(end));
      if (fileCount > left && !isEdited) continue;
      watched.add(directory);
      if (!isEdited) left -= fileCount;
    }
    return watched;
  }
}

function isIndexed(value: unknown): value is IndexedPackage {
  return isRecord(value) && typeof value.digest === 'string' && [value.needs, value.folders].every(Array.isArray);
}
