import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { dependencyFields, foldersUpFrom, name, type Project, type State } from 'tsbt';
import { everything, type Reach, type Thing } from './reach.ts';

/** What `git grep` looks for: a module that is named, a relative path, and one in pieces, as `join` takes it. */
export const referencePatterns = [
  String.raw`(from|import|require|[mM]ock|resolve|types=)[ (]*['"\`][^'"\`]+['"\`]`,
  String.raw`\.\.?/[^]['"\`[:space:];,()|&<>\\]*`,
  String.raw`['"]\.\.['"](, *['"][^'"]*['"])*`,
].map((pattern) => pattern.replaceAll('\\`', '`'));

/** Files whose paths say nothing of what a task reads, or that are read for their structure. */
export const unsearched = [
  ...['*.md', '*.map', '*.lock', '*-lock.json', '*-lock.yaml', '[tj]sconfig*.json', '.gitignore'].map(
    (glob) => `**/${glob}`,
  ),
  '**/.yarn/**',
];

/** Tools look for such files in the folders above a project. */
const isConfiguration = (file: string): boolean => /^\.|\.(config|workspace)\./.test(basename(file));

/** Notes what projects and files refer to, whether or not a manifest says so. */
export class References {
  /** By name, who uses a package without declaring it, and so gets whatever has been hoisted. */
  readonly undeclared = new Map<string, Set<Thing>>();
  /** By project or file, the specifiers that are not relative. */
  readonly specifiers = new Map<Thing, Set<string>>();
  readonly #reach: Reach;
  readonly #root: string;
  readonly #byName: ReadonlyMap<string, Project>;

  constructor(reach: Reach, state: State) {
    const { projects, root } = state.build;
    this.#reach = reach;
    this.#root = root;
    const names = (project: Project): string[] => [state.get(name.in(project)), project.manifest?.name ?? ''];
    this.#byName = new Map(projects.flatMap((project) => names(project).map((each) => [each, project])));
  }

  /** Notes a path, which may be a glob or a template. */
  path(user: Thing, folder: string, text: string): void {
    const installed = /(?:^|\/)node_modules\/(.*)/.exec(text)?.[1];
    if (installed !== undefined) return this.package(user, installed);
    this.#reach.usePrefix(user, this.#prefixOf(folder, text));
  }

  #prefixOf(folder: string, text: string): string {
    const fixed = text.replace(/[*?{$[!#].*/s, '');
    const path = resolve(folder, fixed);
    if (
      /(^|\/)\.{0,2}$/.test(fixed) ||
      (fixed === text && this.#reach.has(path + sep) && !this.#reach.has(`${path}.`))
    ) {
      return path.endsWith(sep) ? path : path + sep;
    }
    // An import names a TypeScript file by what it is compiled to.
    return path.replace(/\.[cm]?jsx?$/, '.');
  }

  /** Notes a use of a package, by its name or by a module of it. */
  package(user: Thing, specifier: string): void {
    const wanted = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
    if (typeof user === 'object' && 'hasDependency' in user && user.hasDependency(wanted)) return;
    const member = this.#byName.get(wanted);
    if (member) return this.#reach.use(user, member);
    for (const each of [wanted, `@types/${wanted.replace('@', '').replace('/', '__')}`]) {
      this.undeclared.set(each, (this.undeclared.get(each) ?? new Set<Thing>()).add(user));
    }
  }

  /** Notes the matches of {@link referencePatterns} in a file. */
  matches(file: string, matches: Iterable<string>): void {
    const member = this.#reach.memberAt(file);
    const folder = dirname(file);
    const isShared = !member && folder === this.#root && isConfiguration(file);
    const user = member ?? file;
    if (isShared) this.#reach.use(everything, file);
    for (const match of matches) {
      const named = /^\w[^'"`]*.(.*).$/s.exec(match)?.[1];
      if (named !== undefined && !named.startsWith('.')) {
        this.specifiers.set(user, (this.specifiers.get(user) ?? new Set<string>()).add(named));
        this.package(user, named);
        continue;
      }
      const text = named ?? (match.startsWith('.') ? match : match.slice(1, -1).replace(/['"], *['"]/g, '/'));
      const isImport = /^(from|import|require)/.test(match);
      // Shared configuration lists members' folders and entry points, in aliases that only their importers use.
      const namesOneFile = /\.\w+$/.test(text) && !/\*|\bindex\.\w+$/.test(text);
      if (isShared && !isImport && !namesOneFile) continue;
      this.path(user, folder, text);
      // A path that leads nowhere from its file is meant for the folder in which the program runs.
      if (!isImport && !this.#reach.has(this.#prefixOf(folder, text)))
        this.path(user, member?.directory ?? this.#root, text);
    }
  }

  /** Notes the programs that a project's scripts run, and the folders that its manifest has as dependencies. */
  manifest(project: Project, programs: ReadonlyMap<string, Project>): void {
    const { manifest, directory } = project;
    const words = new Set(Object.values(manifest?.scripts ?? {}).flatMap((script) => script.match(/[\w@./-]+/g) ?? []));
    for (const word of words) {
      const owner = programs.get(word) ?? (word.startsWith('@') ? this.#byName.get(word) : undefined);
      if (owner) this.#reach.use(project, owner);
      const link = foldersUpFrom(directory)
        .map((folder) => join(folder, 'node_modules', '.bin', word))
        .find((path) => /^\w[\w-]*$/.test(word) && existsSync(path));
      this.package(
        project,
        link
          ? (realpathSync(link).replaceAll(sep, '/').split('/node_modules/').at(-1) ?? word)
          : word.replace(/^[^@].*/, ''),
      );
    }
    for (const range of dependencyFields.flatMap((field) => Object.values(manifest?.[field] ?? {}))) {
      const path = /^(?:file|link|portal):(.*)/.exec(range)?.[1];
      // The root's packages serve every project, but the members that it lists do not.
      const isShared = project.isRoot && !this.#reach.memberAt(resolve(directory, path ?? '.'));
      if (path !== undefined) this.path(isShared ? everything : project, directory, path);
    }
  }
}
