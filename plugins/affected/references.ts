import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { dependencyFields, foldersUpFrom, name, relativePath, type Project, type State } from 'tsbt';
import { programsIn, scriptWords } from './manifests.ts';
import { everything, type Reach, type Thing } from './reach.ts';

const quote = `['"\`]`;
const unquoted = `[^'"\`]`;

/** What `git grep` looks for in any build. */
const patterns = [
  // A module that is named.
  `(from|import|require|[mM]ock|Actual|resolve|types=)[ (]*${quote}${unquoted}+${quote}`,
  // A relative path, and one in pieces, as `join` takes it.
  String.raw`\.\.?/[^]'"${'`'}[:space:];,()|&<>\\]*`,
  String.raw`['"]\.\.['"](, *['"][^'"]*['"])*`,
];

/** A path from the root, which is known by its first folder: by itself, after a variable, or in pieces. */
const patternsFromRoot = (tops: string): string[] => [
  `${quote}(${tops})/${unquoted}*${quote}`,
  String.raw`([}>)'"]|\$[A-Za-z_]+)/(${tops})/[^'"${'`'}[:space:];,()|&<>]*`,
  String.raw`[(,] *['"](${tops})['"](, *['"][^'"]*['"])*`,
];

/** How a script has the package manager work in another member. */
const memberOption = /(?:^|\s)(?:--filter|-F|-w|--workspace|workspace|--scope)[= ]["']?(\w[\w-]*)/g;

/** Files whose paths say nothing of what a task reads, or that are read for their structure. */
export const unsearched = [
  ...['*.md', '*.map', '*.lock', '*-lock.json', '*-lock.yaml', '[tj]sconfig*.json', '.gitignore'].map(
    (glob) => `**/${glob}`,
  ),
  '**/.yarn/**',
];

/** The module in `node_modules` that a word of a script runs, if it names an installed program. */
function packageOfProgram(word: string, directory: string): string | undefined {
  const links = /^\w[\w-]*$/.test(word)
    ? foldersUpFrom(directory).map((folder) => join(folder, 'node_modules', '.bin', word))
    : [];
  const link = links.find(existsSync);
  return link && realpathSync(link).replaceAll(sep, '/').split('/node_modules/').at(-1);
}

/** Notes what projects and files refer to, whether or not a manifest says so. */
export class References {
  /** By name, who uses a package without declaring it, and so gets whatever has been hoisted. */
  readonly undeclared = new Map<string, Set<Thing>>();
  /** By project or file, the specifiers that are not relative. */
  readonly specifiers = new Map<Thing, Set<string>>();
  /** The extended regular expressions whose matches {@link matches} reads. */
  readonly patterns: readonly string[];
  readonly #reach: Reach;
  readonly #root: string;
  readonly #byName: ReadonlyMap<string, Project>;
  readonly #byProgram: ReadonlyMap<string, Project>;

  constructor(reach: Reach, state: State) {
    const { projects, root } = state.build;
    this.#reach = reach;
    this.#root = root;
    const names = (project: Project): string[] => [state.get(name.in(project)), project.manifest?.name ?? ''];
    this.#byName = new Map(projects.flatMap((project) => names(project).map((each) => [each, project])));
    this.#byProgram = new Map(
      projects.flatMap((project) => programsIn(project.manifest).map((each) => [each, project])),
    );
    const tops = new Set(projects.map(({ directory }) => relativePath(root, directory).replace(/\/.*/s, '')));
    const escaped = [...tops].filter((top) => /^\w/.test(top)).map((top) => top.replace(/[$()*+.?[\\^{|]/g, '\\$&'));
    this.patterns = [...patterns, ...(escaped.length > 0 ? patternsFromRoot(escaped.join('|')) : [])];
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
    const manifest = typeof user === 'object' && 'id' in user ? user.manifest : undefined;
    // For a peer alone, Yarn installs nothing.
    if (dependencyFields.some((field) => field !== 'peerDependencies' && manifest?.[field]?.[wanted] !== undefined))
      return;
    const member = this.#byName.get(wanted);
    if (member) return this.#reach.use(user, member);
    for (const each of [wanted, `@types/${wanted.replace('@', '').replace('/', '__')}`]) {
      this.undeclared.set(each, (this.undeclared.get(each) ?? new Set<Thing>()).add(user));
    }
  }

  /** Notes the matches of {@link patterns} in a file. With `isRead`, its paths have been noted already. */
  matches(file: string, matches: ReadonlySet<string>, isRead: boolean): void {
    const member = this.#reach.memberAt(file);
    const folder = dirname(file);
    const user = member ?? file;
    for (const match of matches) {
      const fromRoot = /^(?:[}>)'"]|\$\w+)\/(.*)|^[(,] *.(.*).$/s.exec(match);
      if (fromRoot) {
        if (!isRead) this.path(user, this.#root, fromRoot[1] ?? `${fromRoot[2]?.replace(/['"], *['"]/g, '/')}`);
        continue;
      }
      const named = /^\w[^'"`]*.(.*).$/s.exec(match)?.[1];
      if (named !== undefined && !named.startsWith('.')) {
        this.specifiers.set(user, (this.specifiers.get(user) ?? new Set<string>()).add(named));
        this.package(user, named);
        // As in `resolve('packages/util/data.json')`.
        if (!match.startsWith('resolve') || !named.includes('/')) continue;
      }
      const text = named ?? (match.startsWith('.') ? match : match.slice(1, -1).replace(/['"], *['"]/g, '/'));
      const isImport = /^(from|import|require)/.test(match);
      if (isRead && !isImport) continue;
      this.path(user, folder, text);
      // A path that leads nowhere from its file is meant for the folder in which the program runs, or for the root.
      if (isImport || this.#reach.has(this.#prefixOf(folder, text))) continue;
      if (member) this.path(user, member.directory, text);
      if (!member || !text.startsWith('.')) this.path(user, this.#root, text);
    }
  }

  /** Notes the programs that a project's scripts run, and the folders that its manifest has as dependencies. */
  manifest(project: Project): void {
    const { manifest, directory } = project;
    const filtered = Object.values(manifest?.scripts ?? {}).flatMap((script) => [...script.matchAll(memberOption)]);
    for (const [, each = ''] of filtered) this.package(project, each);
    for (const word of new Set(scriptWords(project))) {
      const owner = this.#byProgram.get(word);
      if (owner) this.#reach.use(project, owner);
      const installed = word.startsWith('@') ? word : packageOfProgram(word, directory);
      if (installed !== undefined) this.package(project, installed);
    }
    // The root's dev dependencies are every project's tools, and tools find their presets in ways that no search shows.
    for (const { project: other } of project.isRoot ? project.dependencies : []) {
      if (manifest?.devDependencies?.[other.manifest?.name ?? ''] !== undefined) this.#reach.use(everything, other);
    }
    for (const range of dependencyFields.flatMap((field) => Object.values(manifest?.[field] ?? {}))) {
      const path = /^(?:file|link|portal):(.*)/.exec(range)?.[1];
      // The root's packages serve every project, but the members that its own code needs do not.
      const isShared = project.isRoot && !this.#reach.memberAt(resolve(directory, path ?? '.'));
      if (path !== undefined) this.path(isShared ? everything : project, directory, path);
    }
  }
}
