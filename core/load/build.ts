import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from '../command/command.ts';
import type { Definition } from '../definition/definition.ts';
import { LoadError, toError } from '../error/build-error.ts';
import { foldersUpFrom, isInside } from '../file/path.ts';
import { writeAtomically } from '../file/text.ts';
import { Graph } from '../graph/graph.ts';
import type { PlacedDefinition } from '../graph/node.ts';
import type { ProjectIndex } from '../graph/scopes.ts';
import type { Environment } from '../host/host.ts';
import { commands } from '../key/kernel-keys.ts';
import type { Vocabulary } from '../key/key-text.ts';
import { describeActivation, type Activation } from '../plugin/activation.ts';
import type { Hooks } from '../plugin/hooks.ts';
import type { Plugin } from '../plugin/plugin.ts';
import type { Project } from '../project/project.ts';
import type { ProjectReference } from '../scope/scope.ts';
import { wrongKernelValues } from './kernel-values.ts';
import type { Exports, LoadedModule } from './modules.ts';
import type { Observations } from './observations.ts';
import { Placement } from './placement.ts';
import type { Structure } from './structure.ts';

/** Definitions that a command such as `set` adds to a loaded build. */
export interface SessionEntry {
  /** The id of the project in which they are written. */
  readonly project: string;
  readonly definitions: readonly Definition[];
  /** What the user typed. */
  readonly text: string;
  /** Whether they have been saved, and so come back by themselves after a reload. */
  readonly isSaved?: boolean;
}

/** What a build is made from. */
export interface BuildParts {
  readonly structure: Structure;
  readonly definitions: readonly PlacedDefinition[];
  readonly observations: Observations;
  readonly warnings: readonly string[];
  /** The folder that positions in messages are relative to. */
  readonly cwd: string;
}

/** A loaded build. It never changes: `set` and `reload` make another. */
export class Build implements ProjectIndex {
  /** The folder of the root project. */
  readonly root: string;
  /** The folder for tsbt's own files: `target` in the root, or `.target` where `target` holds a project. */
  readonly targetRoot: string;
  /** The root, then the others in order of folder. */
  readonly projects: readonly Project[];
  /** What stands here for projects of other builds. They can be found and depended on, but are not among `projects`. */
  readonly externalProjects: readonly Project[];
  readonly rootProject: Project;
  /** Every plugin that the build knows, active or not, in order. */
  readonly plugins: readonly Plugin[];
  readonly hooks: Hooks;
  readonly graph: Graph;
  /** What `set` commands have added. */
  readonly session: readonly SessionEntry[];
  /** What loading it warned of. */
  readonly warnings: readonly string[];
  /** Users' modules that were run to load it, by absolute path. */
  readonly modules: ReadonlyMap<string, LoadedModule>;
  readonly #parts: BuildParts;
  #vocabulary: Vocabulary | undefined;

  /** @internal Throws a `LoadError` with all that is wrong, starting with `errors`. */
  constructor(parts: BuildParts, session: readonly SessionEntry[] = [], errors: readonly Error[] = []) {
    const { structure, observations, cwd } = parts;
    ({ root: this.root, projects: this.projects, rootProject: this.rootProject, plugins: this.plugins } = structure);
    this.targetRoot = structure.targetRoot;
    this.externalProjects = structure.externalProjects;
    this.hooks = structure.hooks;
    this.modules = structure.gathering.modules.modules;
    this.session = session;
    this.warnings = parts.warnings;
    this.#parts = parts;
    const added = new Placement(structure);
    for (const { definitions, project } of session) added.add(definitions, project, 'session');
    const problems = [...errors, ...added.errors];
    try {
      this.graph = new Graph([...parts.definitions, ...added.definitions], {
        projects: this.projects,
        rootProject: this.rootProject,
        findProject: (reference) => structure.findProject(reference),
        cwd,
        readEnv: (name) => observations.readEnv(name),
        explainAbsence: ({ scope, key }) =>
          this.explainAbsence(key.name, this.findProject(scope.project) ?? this.rootProject, cwd),
      });
    } catch (error) {
      throw new LoadError([...problems, toError(error)]);
    }
    problems.push(...wrongKernelValues(this.graph));
    if (problems.length > 0) throw new LoadError(problems);
  }

  /** The other builds that it has loaded projects from. */
  get externalBuilds(): Build[] {
    return [...new Set(this.externalProjects.flatMap(({ external }) => external?.build ?? []))];
  }

  /** The names that scoped keys are written with. */
  get vocabulary(): Vocabulary {
    return (this.#vocabulary ??= this.#parts.structure.vocabulary(this.graph.keys));
  }

  /** All that the plugins' modules and the definitions export. Of two with one name, the one loaded later. */
  get exports(): Exports {
    return Object.assign({}, ...this.#parts.structure.gathering.exports);
  }

  /** The project that a declaration, an id or a package's full name means. */
  findProject(reference: ProjectReference | string): Project | undefined {
    return this.#parts.structure.findProject(reference);
  }

  /** The innermost project that holds a path. */
  projectAt(path: string): Project | undefined {
    return this.#parts.structure.projectAt(path);
  }

  /** The plugin of a name. An unknown name is an error with suggestions. */
  getPlugin(name: string): Plugin {
    return this.#parts.structure.gathering.plugins.get(name);
  }

  /** Why each plugin is on or off in a project. */
  activationsIn(project: Project): ReadonlyMap<Plugin, Activation> {
    return this.#parts.structure.activationsIn(project);
  }

  /** What a plugin defines in a project and the wider scopes, or would if it were active there. */
  definitionsBy(plugin: Plugin, project: Project): Definition[] {
    return this.#parts.structure.wouldDefine(plugin, project);
  }

  /** The hooks that a plugin taps. */
  hooksOf(plugin: Plugin): (keyof Hooks)[] {
    return this.#parts.structure.gathering.taps.tappedBy(plugin);
  }

  /** Says which plugin would provide a key or command in a project, why it is off, and how to enable it. */
  explainAbsence(word: string, project: Project, cwd: string): string | undefined {
    const provides = ({ key, items = [], operation, scope, enclosing }: Definition): boolean =>
      key.id === commands.info.id
        ? (items as readonly Command[]).some(({ name }) => name === word)
        : operation === 'set' && !scope.task && !enclosing.task && [key.name, ...key.aliases].includes(word);
    const plugin = this.plugins.find(
      (each) => !project.hasPlugin(each) && this.definitionsBy(each, project).some(provides),
    );
    if (!plugin) return undefined;
    const activations = this.activationsIn(project);
    const why = describeActivation(plugin, activations, cwd);
    const remedy = why.includes('it is disabled at')
      ? 'Remove it from disablePlugins there'
      : `Turn it on with enablePlugins('${plugin.name}')`;
    return `The plugin ${plugin.name} provides ${word}, but is off in ${project.id}: ${why}.\n${remedy}.`;
  }

  /** Runs TypeScript text as a module in the root, where it can import `tsbt` and each of `modules` by name. */
  evaluate(source: string, name: string, modules: Exports = {}): Promise<Exports> {
    return this.#parts.structure.gathering.modules.evaluate(source, join(this.root, name), modules);
  }

  /** This build with other definitions from `set` commands. */
  withSession(session: readonly SessionEntry[]): Build {
    return new Build(this.#parts, session);
  }

  /** Whether the files and variables that loading it read are still the same. Users' code may have read others. */
  isCurrent(env: Environment): boolean {
    return this.#parts.observations.isCurrent(env) && this.externalBuilds.every((build) => build.isCurrent(env));
  }

  /** The files and folders that `isCurrent` looks at. */
  loadedPaths(): string[] {
    return [...this.#parts.observations.files.paths(), ...this.externalBuilds.flatMap((build) => build.loadedPaths())];
  }

  /** Creates a folder, given as an absolute path or one relative to `target/`, and has git ignore `target/`. */
  createTargetFolder(path: string): string {
    const target = this.targetRoot;
    const folder = resolve(target, path);
    const created = mkdirSync(folder, { recursive: true });
    const ignoreFile = join(target, '.gitignore');
    if (created === undefined || !isInside(target, folder) || existsSync(ignoreFile)) return folder;
    try {
      writeAtomically(ignoreFile, '*\n');
    } catch (error) {
      // With the folder there, no later command would try again.
      for (const made of foldersUpFrom(folder)) if (isInside(created, made)) rmdirSync(made);
      throw error;
    }
    return folder;
  }
}
