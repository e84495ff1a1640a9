import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import { foldersUpFrom, isInside, readText, type Build } from 'tsbt';
import type { TestReads } from '../test/index.ts';
import type { Part } from './preload.cts';
import type { Configured } from './protocol.ts';

/** What one part of one process read. */
export type Traced = TestReads & { readonly part?: string };

const ofPart = (traces: readonly Traced[], wanted: Part): Traced[] => traces.filter(({ part }) => part === wanted);
const isSource = (path: string): boolean => /(?<!\.d)\.[cm]?tsx?$/.test(path);
const stemOf = (path: string): string => path.replace(/\.[cm]?[jt]sx?$/, '').replace(/[\\/]index$/, '');

function keeping(reads: TestReads, isKept: (path: string) => boolean): TestReads {
  const [modules, files, absent, listed] = [reads.modules, reads.files, reads.absent, reads.listed].map((paths) =>
    paths?.filter(isKept),
  );
  return { ...reads, modules, files, absent, listed };
}

/** The programs and threads that Jest or a compiler starts are their own, and so make nothing incomplete. */
const complete = ({ modules, files, installed, absent, listed }: TestReads): TestReads => ({
  modules,
  files,
  installed,
  absent,
  listed,
});

/** What loading the configuration read. */
export function configurationReads(traces: readonly Traced[], site: string, { targetRoot }: Build): TestReads[] {
  return ofPart(traces, 'config').map((reads) => {
    // Jest lists its folder in search of a configuration file, which is accounted for by name.
    const listed = reads.listed?.filter((folder) => folder !== site);
    const projects = reads.startedProgram ? [site, ...(reads.projects ?? [])] : [];
    return keeping({ ...complete(reads), listed, projects }, (path) => !isInside(targetRoot, path));
  });
}

/** Tells the paths that Jest itself writes, such as its cache. */
function writtenBy({ ownFolders }: Configured, root: string): (path: string) => boolean {
  const folders = ownFolders.filter((folder) => !isInside(folder, root));
  return (path) => folders.some((folder) => isInside(folder, path));
}

/** What reporters and the global teardown read after the tests. They can fail a run too. */
export function closingReads(traces: readonly Traced[], configured: Configured, build: Build): TestReads[] {
  const isWritten = writtenBy(configured, build.root);
  return ofPart(traces, 'closing').map((reads) =>
    keeping(complete(reads), (path) => !isWritten(path) && !isInside(build.targetRoot, path)),
  );
}

/** The sources that a type checker has read, such as that of ts-jest. It reads them all, but few matter to one test. */
class CheckedSources {
  readonly #byStem = new Map<string, string[]>();
  readonly #imports = new Map<string, readonly string[]>();
  readonly #all: readonly string[];
  /** Those that declare something for all the others. */
  readonly #global: readonly string[];

  constructor(sources: readonly string[]) {
    this.#all = sources.filter(existsSync);
    for (const file of this.#all) this.#byStem.set(stemOf(file), [...(this.#byStem.get(stemOf(file)) ?? []), file]);
    this.#global = this.#all.filter((file) => {
      const code = readText(file);
      return /\bdeclare\s+(global|module)\b/.test(code) || !/^\s*(import|export)\b/m.test(code);
    });
  }

  /** Those that an import may mean. Where an alias leaves that open, it is all of them. */
  #meantBy(specifier: string, importer: string): readonly string[] {
    if (specifier.startsWith('.')) return this.#byStem.get(stemOf(resolve(dirname(importer), specifier))) ?? [];
    const name = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
    const homes = foldersUpFrom(dirname(importer)).map((folder) => join(folder, 'node_modules'));
    const found = homes.flatMap((home) => [join(home, name), join(home, '@types', name)]).find(existsSync);
    const isInstalled = found !== undefined && realpathSync(found).includes(`${sep}node_modules${sep}`);
    return isBuiltin(specifier) || isInstalled ? [] : this.#all;
  }

  #importsOf(file: string): readonly string[] {
    let found = this.#imports.get(file);
    if (found) return found;
    const code = existsSync(file) ? readText(file) : '';
    const specifiers = [...code.matchAll(/\b(?:from|import|require|path=)\s*\(?\s*['"]([^'"\s]+)['"]/g)];
    found = [...new Set(specifiers.flatMap(([, specifier = '']) => this.#meantBy(specifier, file)))];
    this.#imports.set(file, found);
    return found;
  }

  /** Those whose types some modules may use. */
  behind(modules: readonly string[]): string[] {
    if (this.#all.length === 0) return [];
    const reached = new Set([...modules, ...this.#global]);
    for (const file of reached) for (const each of this.#importsOf(file)) reached.add(each);
    return [...reached];
  }
}

/** Jest takes a file in any `__mocks__` for a package's mock, unasked, so no trace shows that it was looked for. */
function mockFolders(modules: readonly string[], roots: readonly string[]): TestReads {
  const around = [...new Set(modules.map(dirname))].flatMap(foldersUpFrom);
  const folders = new Set([...roots, ...around.filter((folder) => roots.some((root) => isInside(root, folder)))]);
  const all = [...folders].map((folder) => join(folder, '__mocks__'));
  return { listed: all.filter(existsSync), absent: all.filter((path) => !existsSync(path)) };
}

/**
 * Gives each test file's share of a run's trace.
 * @param testFiles all of the site's, which Jest looks at to put them in order
 */
export function readsByFile(
  traces: readonly Traced[],
  testFiles: ReadonlySet<string>,
  configured: Configured,
  { root, targetRoot }: Build,
): (file: string) => TestReads[] {
  const isWritten = writtenBy(configured, root);
  const isInput = (path: string): boolean => !isWritten(path);
  const isCommon = (path: string): boolean => isInput(path) && !testFiles.has(path) && !isInside(targetRoot, path);
  const transforms = ofPart(traces, 'transform');
  const checked = new Set(transforms.flatMap(({ modules = [] }) => modules.filter(isSource).filter(isCommon)));
  // A module that was transformed counts only for the tests that ran it.
  const ran = new Set(traces.flatMap(({ part = '', modules = [] }) => (testFiles.has(part) ? modules : [])));
  const isTransformers = (path: string): boolean =>
    !checked.has(path) && (!ran.has(path) || /(config|rc)\.[cm]?js$/.test(path));
  const shared = [
    ...ofPart(traces, 'setup').map((reads) => keeping(reads, isCommon)),
    ...ofPart(traces, 'shared').map((reads) => keeping(complete(reads), isCommon)),
    // A type checker lists every folder, but a new file matters only once it is imported.
    ...transforms.map((reads) =>
      keeping({ ...complete(reads), listed: [] }, (path) => isCommon(path) && isTransformers(path)),
    ),
  ];
  const sources = new CheckedSources([...checked]);
  return (file) => {
    const own = traces.filter(({ part }) => part === file).map((reads) => keeping(reads, isInput));
    const modules = [file, ...own.flatMap((reads) => reads.modules ?? [])];
    // With no part of its own, it ran under a runner that makes no runtime, or in a process that was not traced.
    const typed = { files: sources.behind(modules), isIncomplete: own.length === 0 };
    return [...own, ...shared, typed, mockFolders(modules, configured.roots)];
  };
}
