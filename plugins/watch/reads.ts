import { statSync, type Stats } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { BuildError, expandPatterns, filePatterns, inputsOf, walk } from 'tsbt';
import type { Build, Node, Run, RunningTask } from 'tsbt';
import { hashFile, recordedOutputs } from '../cache/index.ts';
import { areasOf, guessAreas, pathMatcher, type Area } from './area.ts';
import { watchSources } from './keys.ts';

/** Swap, lock, backup and temporary files of editors and file managers. */
const editorFile =
  /^(\.#.*|#.*#|.*~|.*\.(sw[a-px]|bak|orig|crswap|kate-swp)|.*\.te?mp([.-]?\d[\w.-]*)?|.*___jb_\w+___|\.goutputstream-.*|\.subl.*|sed\w{6}|4913|\.DS_Store)$/;

const installed = `${sep}node_modules${sep}`;

/** File systems' clocks lag behind the real one. */
export const clockSlackMs = 10;

/** What is at a path, if it can be told. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Whether a node's value comes from a task, and so could be another list in the next run. */
const isComputed = (node: Node): boolean => node.kind !== 'setting' || node.recipe.type === 'constant';

/**
 * What one round of a watch has read. A file counts with the content that it had when its first reader started, so what
 * an earlier task wrote is no change, and a save in the middle of the round is one.
 */
export class Reads {
  /** The content of each file, as a hash. */
  readonly files = new Map<string, string | undefined>();
  readonly areas: Area[] = [];
  /** In milliseconds since 1970, as the times of files are. */
  readonly startedAt = Date.now();
  endedAt = Infinity;
  /** Files that are known to have changed since they were read. */
  readonly overtaken = new Set<string>();
  readonly #build: Build;
  /** How the paths in the build, and those in its `target/`, start. */
  readonly #inside: string;
  readonly #target: string;
  readonly #earlier: Reads['files'] | undefined;
  readonly #visited = new WeakSet<Node>();
  readonly #added = new Set<string>();
  readonly #declared = new Set<string>();
  readonly #outputs: { readonly directory: string; readonly globs: readonly string[] }[] = [];

  constructor(build: Build, earlier?: Reads) {
    this.#build = build;
    this.#inside = join(build.root, sep);
    this.#target = build.targetRoot + sep;
    this.#earlier = earlier?.files;
  }

  /** Adds all that a task is about to read. */
  startTask({ run, node, project, options, values }: RunningTask): void {
    const isGlue = (input: Node): boolean => input.kind !== 'setting' && input.recipe.type !== 'task';
    const inputs = (each: Node): Node[] => [...inputsOf(each), run.continuationOf(each) ?? []].flat().filter(isGlue);
    // A task that a dynamic task went on with has what that one read.
    const choosers = [];
    for (let above = node.parent; above; above = above.parent)
      if (above.recipe.type === 'dynamic') choosers.push(above);
    walk([node, ...choosers].flatMap(inputs), inputs, {
      done: this.#visited,
      leave: (each) => this.#addNode(run, each),
    });
    this.#addDeclared(run, node);
    const outputs = options.cache?.outputs;
    try {
      const globs = typeof outputs === 'function' ? outputs(values) : outputs;
      if (globs?.length) this.#outputs.push({ directory: project.directory, globs });
    } catch {
      // The cache reports that.
    }
  }

  /** Adds what no task with a body has read, such as the inputs of one that was skipped. */
  endRun(run: Run): void {
    for (const node of run.planned) if (!this.#visited.has(node)) this.#addNode(run, node);
    for (const node of [...run.roots, ...run.planned]) this.#addDeclared(run, node);
  }

  /** Adds files, folders and globs. `isList` says that a task has computed them. */
  addPatterns(directory: string, patterns: readonly string[], isList: boolean, found?: readonly string[]): void {
    const files = new Set(found ?? expandPatterns(directory, patterns));
    // A list may have been made while an editor was at work, but a name in a definition is meant.
    const named = new Set(isList ? [] : patterns.map((pattern) => resolve(directory, pattern)));
    for (const file of files) if (named.has(file) || !editorFile.test(basename(file))) this.addFile(file);
    const listed = isList ? patterns.filter((pattern) => files.has(pattern) && this.files.has(pattern)) : [];
    this.areas.push(...areasOf(directory, patterns, files), ...guessAreas(directory, listed));
  }

  /** Adds a file that is about to be read, or that has been at some time since `readSince`. */
  addFile(path: string, readSince?: number): void {
    if (this.#added.has(path)) return;
    this.#added.add(path);
    if (this.#isApart(path)) return;
    const hash = hashFile(path);
    const isAsBefore = this.#earlier?.has(path) && hash === this.#earlier.get(path);
    const stats = readSince === undefined || isAsBefore ? undefined : statOf(path);
    if (stats?.isDirectory()) return this.#addListing(path);
    // A compiler looks for manifests and packages in every folder up to the top.
    if (hash === undefined && !path.startsWith(this.#inside)) return;
    this.files.set(path, hash);
    if (stats && stats.ctimeMs >= (readSince ?? 0)) this.overtaken.add(path);
  }

  /** Goes on watching what another round did, from how it is now. A round that fails may not get as far. */
  inherit(other: Reads): void {
    for (const path of other.files.keys()) this.addFile(path);
    const own = new Set(this.areas.map(({ folder }) => folder));
    this.areas.push(...other.areas.filter(({ folder }) => !own.has(folder)));
  }

  /** Those of some paths that differ from what was read. The value says whether the file is new there. */
  async changesAmong(paths: ReadonlyMap<string, boolean>): Promise<string[]> {
    const changed = [...new Set([...paths.keys(), ...this.overtaken])].filter((path) => {
      if (this.files.has(path)) return this.differs(path);
      if (this.#isApart(path) || editorFile.test(basename(path))) return false;
      const holds = ({ folder, isGuess, matches }: Area): boolean =>
        path.startsWith(folder) && (!isGuess || paths.get(path) === true) && matches(path);
      return this.areas.some(holds) && statOf(path)?.isFile();
    });
    const isOutput = this.#outputTest();
    const kept: string[] = [];
    for (const path of changed) {
      // An output that is also an input may be edited by hand later.
      const mayBeOutput = !this.files.has(path) || this.#wasWrittenMeanwhile(path);
      if (!mayBeOutput || !(await isOutput(path))) kept.push(path);
      else if (this.files.has(path)) this.accept(path);
    }
    return kept;
  }

  /** Whether a file that was read has changed since. */
  differs(path: string): boolean {
    return this.overtaken.has(path) || (this.files.has(path) && hashFile(path) !== this.files.get(path));
  }

  /** Whether a file was last written, or its folder was, before the round ended. */
  #wasWrittenMeanwhile(path: string): boolean {
    return ((statOf(path) ?? statOf(dirname(path)))?.ctimeMs ?? 0) < this.endedAt;
  }

  /** Takes a file's present content for what was read. */
  accept(path: string): void {
    this.overtaken.delete(path);
    this.files.set(path, hashFile(path));
  }

  /** tsbt's own files and installed packages are written by tasks alone. */
  #isApart(path: string): boolean {
    const start = path.startsWith(this.#inside) ? this.#build.root.length : 0;
    return path.startsWith(this.#target) || path.includes(installed, start);
  }

  #addListing(folder: string): void {
    if (!(folder + sep).startsWith(this.#inside)) return;
    this.areas.push({ folder, isDeep: false, isGuess: true, matches: (path) => dirname(path) === folder });
  }

  #outputTest(): (path: string) => Promise<boolean> {
    const recorded = new Map<string, Promise<Set<string>>>();
    return async (path) => {
      const declares = ({ directory, globs }: { directory: string; globs: readonly string[] }): boolean =>
        (path.startsWith(directory) || globs.some((glob) => /^(\.\.|\/)/.test(glob))) &&
        pathMatcher(directory, globs)(path);
      const project = this.#build.projectAt(path);
      if (this.#outputs.some(declares)) return true;
      if (!project) return false;
      if (!recorded.has(project.id)) {
        recorded.set(
          project.id,
          recordedOutputs(this.#build, project).then((paths) => new Set(paths)),
        );
      }
      return (await recorded.get(project.id))?.has(path) === true;
    };
  }

  #addNode(run: Run, node: Node): void {
    if (node.recipe.type !== 'files') return;
    const { build } = run.state;
    const { directory } = build.findProject(node.owner.context.project) ?? build.rootProject;
    const results = inputsOf(node).map((input) => run.resultOf(input));
    const own = run.resultOf(node);
    // What keeps a list from being computed is most often the project's configuration.
    if (!own?.ok) return this.addPatterns(directory, [...node.recipe.globs, '*.json'], false);
    const patterns = filePatterns(
      node.recipe.globs,
      results.map((result) => (result?.ok ? result.value : [])),
    );
    this.addPatterns(directory, patterns, inputsOf(node).some(isComputed), filePatterns([], [own.value]));
  }

  #addDeclared({ state: { build } }: Run, { owner: { scope, key } }: Node): void {
    const { graph, rootProject } = build;
    // A definition with no code is not type-checked.
    const value = [graph.find({ ...scope, task: key }, watchSources.info)?.value ?? []].flat();
    if (value.length === 0) return;
    if (!value.every((each) => typeof each === 'string')) {
      throw new BuildError(`watchSources must be a list of paths and globs, but is ${JSON.stringify(value)}.`);
    }
    const { directory } = build.findProject(scope.project) ?? rootProject;
    const id = JSON.stringify([directory, value]);
    if (this.#declared.has(id)) return;
    this.#declared.add(id);
    this.addPatterns(directory, value, false);
  }
}
