import { resolve } from 'node:path';
import { BuildError, toError } from '../error/build-error.ts';
import { showPosition, type Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import { readManifest } from '../file/manifest.ts';
import { relativePath } from '../file/path.ts';
import { activate, type Activation, type ActivationSite, type Choice } from '../plugin/activation.ts';
import type { LoadContext } from '../plugin/hooks.ts';
import type { PluginSet } from '../plugin/plugin-set.ts';
import type { Plugin } from '../plugin/plugin.ts';
import { Compile, Runtime, Test } from '../scope/configuration.ts';
import type { ProjectReference } from '../scope/scope.ts';
import { isDeclaration } from './declaration.ts';
import { StandIns, type FoundExternal } from './externals.ts';
import { chooseIds, type Naming } from './ids.ts';
import type { Outline, Step } from './outline.ts';
import { projectFacts, type Project, type ProjectDependency, type ProjectFacts } from './project.ts';
import { parseMappings } from './relations.ts';

/** A build's projects, with their plugins chosen. */
export interface Assembly {
  /** By folder: the root, then the others in order of folder. */
  readonly projects: ReadonlyMap<string, Project>;
  readonly standIns: StandIns;
  readonly activations: ReadonlyMap<Project, ReadonlyMap<Plugin, Activation>>;
  readonly errors: readonly Error[];
  readonly warnings: readonly string[];
}

interface Draft extends Project {
  readonly dependencies: ProjectDependency[];
  aggregates: Project[];
}

function namings(outline: Outline, { files }: LoadContext, earlier: Assembly | undefined): Naming[] {
  const given = new Map<string, Naming['given']>();
  const give = (directory: string, id: string, position: Position): void =>
    void given.set(resolve(outline.root, directory), { id, position });
  for (const { declaration, name } of outline.declared.toReversed()) {
    if (name !== undefined && declaration.selector.type === 'one')
      give(declaration.selector.directory, name, declaration.position);
  }
  for (const { operation, selector } of outline.steps()) {
    if (operation.type === 'id' && selector.type === 'one') give(selector.directory, operation.id, operation.position);
  }
  // Plugins have seen these ids, so derived projects must not change them.
  for (const { directory, id } of earlier?.projects.values() ?? []) give(directory, id, { file: directory });
  const [root = outline.root, ...members] = outline.directories;
  return [root, ...members.sort()].map((directory) => ({
    directory,
    packageName: readManifest(files, directory)?.name,
    given: given.get(directory),
  }));
}

function choicesIn(steps: readonly Step[], plugins: PluginSet, errors: Error[]): Choice[] {
  return steps.flatMap(({ operation }) => {
    if (operation.type !== 'enable' && operation.type !== 'disable') return [];
    const { type, position } = operation;
    return operation.plugins.flatMap((each) => {
      try {
        return { type, position, plugin: plugins.get(each, position) };
      } catch (error) {
        errors.push(toError(error));
        return [];
      }
    });
  });
}

/** After a conflict, goes on with more plugins rather than fewer, so that other errors are found and none is made up. */
function activateAnyway(
  site: ActivationSite,
  facts: ProjectFacts,
  choices: Choice[],
  errors: Error[],
): Map<Plugin, Activation> {
  for (const [index, attempt] of [choices, choices.filter(({ type }) => type === 'enable'), []].entries()) {
    try {
      return activate(site, facts, attempt);
    } catch (error) {
      if (index === 0) errors.push(toError(error));
    }
  }
  return new Map();
}

function createDraft(facts: ProjectFacts, steps: readonly Step[], plugins: Plugin[], known: PluginSet): Draft {
  const configurations = [
    [Compile, Runtime, Test],
    ...plugins.map(({ projectConfigurations = [] }) => projectConfigurations),
    ...steps.map(({ operation }) => (operation.type === 'configs' ? operation.configurations : [])),
  ].flat();
  return {
    ...facts,
    dependencies: [],
    aggregates: [],
    configurations: [...new Map(configurations.map((each) => [each.name, each])).values()],
    plugins,
    hasPlugin: (plugin) =>
      plugins.some((each) => each === plugin) || plugins.some((each) => each === known.find(plugin)),
  };
}

function relate(
  draft: Draft,
  steps: readonly Step[],
  find: (reference: ProjectReference, at: Position) => Project,
): void {
  for (const { operation, selector, source } of steps) {
    if (operation.type !== 'aggregate' && operation.type !== 'dependsOn') continue;
    const { position } = operation;
    // A call on many projects leaves out the one that it names.
    const others = operation.projects
      .map((each) => find(each, position))
      .filter((other) => other !== draft || selector.type === 'one');
    if (operation.type === 'aggregate') draft.aggregates = [...new Set([...draft.aggregates, ...others])];
    else {
      const isDiscovered = typeof source !== 'string';
      for (const project of others) {
        draft.dependencies.push({
          project,
          mappings: parseMappings(operation.mapping, draft, project, position),
          isDiscovered,
          position,
        });
      }
    }
  }
}

function doubts(outline: Outline, { files, host }: LoadContext): string[] {
  const folders = [...outline.directories].map((directory) => relativePath(outline.root, directory));
  return outline.declared.flatMap(({ declaration: { selector, position, operations }, source }) => {
    if (typeof source !== 'string') return [];
    const at = (place: Position): string => showPosition(place, host.cwd);
    const unexported = operations
      .flatMap((operation): unknown[] => ('projects' in operation ? [...operation.projects] : []))
      .filter(isDeclaration)
      .filter((other) => other.operations.some((operation) => !outline.has(operation)))
      .map((other) => `${at(other.position)}: This project is not exported, so what is said of it here is ignored.`);
    const [directory] = outline.select(selector);
    if (directory === undefined && selector.type === 'glob') {
      return [...unexported, `${at(position)}: No project matches ${selector.globs.join(', ')}.`];
    }
    // A project needs no folder, so only a near miss is worth a word.
    const path = relativePath(outline.root, directory ?? outline.root);
    const hint =
      directory &&
      !files.hasFile(directory) &&
      didYouMean(
        path,
        folders.filter((each) => files.hasFile(resolve(outline.root, each))),
      );
    return hint && path.length > 3
      ? [...unexported, `${at(position)}: There is no folder ${path}. ${hint}`]
      : unexported;
  });
}

/** Makes projects of what has been declared. `earlier` is the assembly from which more projects have been derived. */
export function assemble(
  outline: Outline,
  plugins: PluginSet,
  context: LoadContext,
  externals: readonly FoundExternal[],
  earlier?: Assembly,
): Assembly {
  const { root, files, host } = context;
  const errors: Error[] = [];
  const all = namings(outline, context, earlier);
  const ids = chooseIds(root, all);
  const stepsOf = new Map<string, Step[]>(all.map(({ directory }) => [directory, []]));
  for (const step of outline.steps())
    for (const directory of outline.select(step.selector)) stepsOf.get(directory)?.push(step);

  const site = { plugins, order: plugins.inOrder(), cwd: host.cwd };
  const projects = new Map<string, Draft>();
  const activations = new Map<Project, Map<Plugin, Activation>>();
  for (const [directory, steps] of stepsOf) {
    const known = {
      id: ids.get(directory) ?? directory,
      directory,
      isRoot: directory === root,
      buildRoot: root,
      manifest: readManifest(files, directory),
    };
    const facts = projectFacts(known, files);
    const activation = activateAnyway(site, facts, choicesIn(steps, plugins, errors), errors);
    const draft = createDraft(
      facts,
      steps,
      site.order.filter((plugin) => activation.get(plugin)?.active),
      plugins,
    );
    projects.set(directory, draft);
    activations.set(draft, activation);
  }

  const standIns = new StandIns(externals, ids.values());
  const find = (reference: ProjectReference, position: Position): Project => {
    const { directory } = reference;
    const project = standIns.find(reference) ?? projects.get(resolve(root, directory));
    if (project) return project;
    throw new BuildError(`There is no project in ${relativePath(root, resolve(root, directory))}.`, {
      position,
      hint: 'A project counts when it is exported.',
    });
  };
  for (const draft of projects.values()) {
    const steps = stepsOf.get(draft.directory) ?? [];
    try {
      relate(draft, steps, find);
    } catch (error) {
      errors.push(toError(error));
    }
    if (
      draft.isRoot &&
      !steps.some(({ operation, source }) => operation.type === 'aggregate' && typeof source === 'string')
    ) {
      draft.aggregates = [...projects.values()].slice(1);
    }
  }
  return { projects, standIns, activations, errors, warnings: [...new Set(doubts(outline, context))] };
}
