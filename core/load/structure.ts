import { relative, resolve } from 'node:path';
import { flattenDefinitions, type Definition } from '../definition/definition.ts';
import { blame, BuildError } from '../error/build-error.ts';
import { showPosition } from '../error/position.ts';
import { foldersUpFrom } from '../file/path.ts';
import type { ProjectIndex } from '../graph/scopes.ts';
import { readKeyText, type Vocabulary } from '../key/key-text.ts';
import { isKey, keyOf } from '../key/key.ts';
import type { Activation } from '../plugin/activation.ts';
import type { DefinitionContext, Hooks, LoadContext } from '../plugin/hooks.ts';
import type { Plugin } from '../plugin/plugin.ts';
import { pluginsInUse } from '../plugin/use.ts';
import type { Assembly } from '../project/assembly.ts';
import type { Operation } from '../project/declaration.ts';
import type { Outline } from '../project/outline.ts';
import { targetRootOf, type Project } from '../project/project.ts';
import { Global, ThisBuild, type KeyInfo, type ProjectReference } from '../scope/scope.ts';
import { dataCheck } from './data-values.ts';
import { buildDefaults, globalDefaults, projectDefaults } from './defaults.ts';
import type { Gathering } from './gathering.ts';
import { Placement } from './placement.ts';

type SettingsHook = 'globalSettings' | 'buildSettings' | 'projectSettings';

/** A build before its definitions are linked: its projects, its plugins and their hooks. */
export class Structure implements ProjectIndex {
  readonly root: string;
  readonly targetRoot: string;
  readonly projects: readonly Project[];
  readonly externalProjects: readonly Project[];
  readonly rootProject: Project;
  /** Every plugin that is known, in order. */
  readonly plugins: readonly Plugin[];
  readonly hooks: Hooks;
  readonly gathering: Gathering;
  readonly #assembly: Assembly;
  readonly #copyOf: string | undefined;
  readonly #context: DefinitionContext;
  readonly #byName = new Map<string, Project>();

  constructor(gathering: Gathering, assembly: Assembly, context: LoadContext, copyOf?: string) {
    this.root = context.root;
    this.projects = [...assembly.projects.values()];
    this.targetRoot = targetRootOf(this.root, this.projects);
    this.externalProjects = assembly.standIns.all;
    this.rootProject = this.projects[0]!;
    this.plugins = gathering.plugins.inOrder();
    this.gathering = gathering;
    this.#assembly = assembly;
    this.#copyOf = copyOf;
    this.#context = {
      ...context,
      projects: this.projects,
      targetRoot: this.targetRoot,
      externalProjects: this.externalProjects,
      exports: gathering.exports,
    };
    for (const project of this.externalProjects) this.#byName.set(project.id, project);
    for (const project of this.projects) if (project.manifest?.name) this.#byName.set(project.manifest.name, project);
    for (const project of this.projects) this.#byName.set(project.id, project);
    const isRefused = (plugin: Plugin): boolean =>
      this.projects.every((project) =>
        ['disabled', 'excluded'].includes(this.activationsIn(project).get(plugin)?.reason ?? ''),
      );
    const active = this.projects.flatMap(({ plugins }) => plugins);
    this.hooks = gathering.taps.combine(
      pluginsInUse(gathering.plugins, active, new Set(this.plugins.filter(isRefused))),
    );
  }

  findProject(reference: ProjectReference | string): Project | undefined {
    if (typeof reference === 'string') return this.#byName.get(reference);
    const { projects, standIns } = this.#assembly;
    return (
      standIns.find(reference) ??
      projects.get(reference.directory) ??
      projects.get(resolve(this.root, reference.directory)) ??
      (this.#copyOf ? projects.get(resolve(this.root, relative(this.#copyOf, reference.directory))) : undefined)
    );
  }

  /** The innermost project that holds a path. */
  projectAt(path: string): Project | undefined {
    return foldersUpFrom(path).flatMap((folder) => this.#assembly.projects.get(folder) ?? [])[0];
  }

  activationsIn(project: Project): ReadonlyMap<Plugin, Activation> {
    return this.#assembly.activations.get(project) ?? new Map();
  }

  /** What a plugin defines through one hook, for a project if the hook is about one. */
  #definitionsBy(plugin: Plugin, hook: SettingsHook, project: Project): Definition[] {
    const { taps } = this.gathering;
    const returned =
      hook === 'projectSettings'
        ? taps.collect(plugin, hook, project, this.#context)
        : taps.collect(plugin, hook, this.#context);
    try {
      return flattenDefinitions(returned, plugin.position);
    } catch (error) {
      throw blame(`Plugin ${plugin.name}, in ${hook}`, error);
    }
  }

  /** What a plugin defines in a project and the wider scopes, or would if it were active there. */
  wouldDefine(plugin: Plugin, project: Project): Definition[] {
    return (['globalSettings', 'buildSettings', 'projectSettings'] as const).flatMap((hook) => {
      try {
        return this.#definitionsBy(plugin, hook, project);
      } catch {
        // A plugin need not cope with a project in which it is off.
        return [];
      }
    });
  }

  /** The names that scoped keys may be written with: those of `keys`, and of the keys that modules export. */
  vocabulary(keys: Iterable<KeyInfo>): Vocabulary {
    const exported = this.gathering.exports.flatMap((exports) => Object.values(exports).filter(isKey));
    const byName = new Map<string, KeyInfo>();
    for (const key of [...keys, ...exported.map(({ info }) => info)]) {
      if (key.namespace !== undefined) continue;
      for (const name of [key.name, ...key.aliases]) {
        if (!byName.has(name) || (byName.get(name)?.builtIn && !key.builtIn)) byName.set(name, key);
      }
    }
    const configurations = this.projects.flatMap((project) => project.configurations);
    return {
      projectId: (word) => this.findProject(word)?.id,
      findKey: (word) => byName.get(word),
      configurations: [...new Map(configurations.map((each) => [each.name, each])).values()],
      names: () => ({
        projects: [...this.projects, ...this.externalProjects].map(({ id }) => id),
        keys: [...byName.keys()],
      }),
    };
  }

  /** Every definition but those of `set` commands, in the order in which they apply. */
  place(outline: Outline): Placement {
    const placement = new Placement(this);
    const contribute = (plugin: Plugin, hook: SettingsHook, project: Project, scope: string): void => {
      try {
        placement.add(this.#definitionsBy(plugin, hook, project), scope, plugin);
      } catch (error) {
        placement.errors.push(error instanceof Error ? error : new BuildError(String(error)));
      }
    };
    const active = this.plugins.filter((plugin) => this.projects.some(({ plugins }) => plugins.includes(plugin)));
    placement.add(globalDefaults, 'Global', 'kernel');
    for (const plugin of active) contribute(plugin, 'globalSettings', this.rootProject, 'Global');
    for (const project of this.externalProjects)
      placement.add(projectDefaults(project, this.targetRoot), project.id, 'kernel');
    placement.add(buildDefaults(this.root, this.targetRoot), 'ThisBuild', 'kernel');
    for (const plugin of active) contribute(plugin, 'buildSettings', this.rootProject, 'ThisBuild');
    for (const project of this.projects) placement.add(projectDefaults(project, this.targetRoot), project.id, 'kernel');
    for (const project of this.projects) {
      for (const plugin of project.plugins) contribute(plugin, 'projectSettings', project, project.id);
    }
    for (const project of this.projects) placement.add(this.gathering.globalSettings, project.id, 'global');

    const steps = outline.steps();
    let vocabulary: Vocabulary | undefined;
    let check: ReturnType<typeof dataCheck> | undefined;
    const defaults = (): Definition[] =>
      placement.definitions.flatMap(({ origin, definition }) => (typeof origin === 'string' ? [] : definition));
    const knownKeys = (): KeyInfo[] =>
      [
        ...placement.definitions,
        ...this.plugins.flatMap((plugin) =>
          active.includes(plugin) ? [] : this.wouldDefine(plugin, this.rootProject),
        ),
        ...steps.flatMap(({ operation }) => (operation.type === 'settings' ? operation.definitions : [])),
      ].map(({ key }) => key);
    for (const { operation, selector, source } of steps) {
      if (operation.type !== 'settings' && operation.type !== 'value') continue;
      const definitions =
        operation.type === 'settings'
          ? operation.definitions
          : this.#valueDefinitions(operation, (vocabulary ??= this.vocabulary(knownKeys())), placement.errors);
      const [first] = definitions;
      if (first && operation.type === 'value') {
        const { key, position } = first;
        const problem = (check ??= dataCheck(defaults()))(key, operation.value);
        // Another plugin's key may take more types than its default shows.
        if (problem && key.builtIn) placement.errors.push(new BuildError(problem, { position }));
        else if (problem) this.#context.log.warn(`${showPosition(position, this.#context.host.cwd)}: ${problem}`);
      }
      for (const directory of outline.select(selector)) {
        const scope =
          operation.type === 'value' && operation.inThisBuild
            ? 'ThisBuild'
            : this.#assembly.projects.get(directory)?.id;
        if (scope) placement.add(definitions, scope, typeof source === 'string' ? 'build' : source);
      }
    }
    return placement;
  }

  #valueDefinitions(
    operation: Extract<Operation, { type: 'value' }>,
    vocabulary: Vocabulary,
    errors: Error[],
  ): Definition[] {
    const { position, value } = operation;
    const read = readKeyText(operation.key, vocabulary);
    if (!('key' in read)) {
      errors.push(new BuildError(read.problem, { position, hint: read.hint }));
      return [];
    }
    const { key, configuration, task } = read;
    const project =
      read.project === undefined
        ? undefined
        : ([ThisBuild, Global].find(({ name }) => name === read.project) ?? this.findProject(read.project));
    return [{ ...keyOf(key, { project, configuration, task }).set(value), position }];
  }
}
