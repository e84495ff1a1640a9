import { basename, join } from 'node:path';
import { checkFields, fieldsOf, itemsOf, stringsOf, wayTo, type Shape } from './fields.ts';
import { areCompatible, mergeTarget, withoutSpread } from './nx-merging.ts';
import { isPattern, matchProjects, type Labelled } from './nx-patterns.ts';
import { readNamedInputs, readTarget, type NxSettings } from './nx-settings.ts';
import type { Fields, Member, Workspace } from './task-runner.ts';

/** A member of the workspace as a project of Nx. */
export interface NxProject extends Labelled {
  readonly member: Member;
  /** Each has an executor, and its defaults are applied. */
  readonly targets: ReadonlyMap<string, Fields>;
  readonly namedInputs: Fields;
  readonly implicitDependencies: readonly string[];
  /** The targets that come from plugins. */
  readonly inferred?: ReadonlySet<string>;
  /** The folders of the members that it depends on, where Nx itself has said. */
  readonly dependencies?: readonly string[];
  /** Whether Nx has said that it depends on a project that is no member. */
  readonly hasOtherDependencies?: boolean;
}

/** A workspace with `nx.json`. */
export interface NxWorkspace extends Workspace {
  readonly settings: NxSettings;
  readonly projects: readonly NxProject[];
  /** Where `projects` comes from. The files are incomplete if Nx would add to them, but could not be asked. */
  readonly source: 'files' | 'nx' | 'incomplete files';
  /** The projects that are no members, where Nx itself has said. */
  readonly others?: readonly Labelled[];
  /** What Nx printed, if it was asked and failed. */
  readonly failure?: string;
}

const projectShape: Shape = {
  name: 'a string',
  targets: 'an object',
  namedInputs: 'an object',
  tags: 'a list of strings',
  implicitDependencies: 'a list of strings',
  includedScripts: 'a list of strings',
};

/** What `package.json`, its `nx` field, `project.json` and the defaults of `nx.json` say of a member. */
export function readNxProject(workspace: Workspace, settings: NxSettings, member: Member): NxProject | undefined {
  const { directory, manifest } = member;
  const root = wayTo(workspace.root, directory);
  const [manifestFile, projectFile] = [join(directory, 'package.json'), join(directory, 'project.json')];
  const projectJson = workspace.files.readJson(projectFile, { comments: true });
  if (projectJson === undefined && (!manifest || (root === '.' && !manifest.nx))) return undefined;
  const inManifest = checkFields(workspace, manifestFile, 'nx', manifest?.nx ?? {}, projectShape);
  const inProject = checkFields(workspace, projectFile, '', projectJson ?? {}, projectShape);
  const both = (field: string): string[] => [...stringsOf(inManifest[field]), ...stringsOf(inProject[field])];
  const fromNpm = manifest ? [manifest.private ? 'private' : 'public', ...stringsOf(manifest.keywords)] : [];
  const labels = {
    name: String(inProject.name ?? inManifest.name ?? manifest?.name ?? basename(directory).toLowerCase()),
    root,
    tags: [...fromNpm.map((tag) => `npm:${tag}`), ...both('tags')],
  };

  // The descriptions of each target, the weakest first. One that runs something else starts afresh.
  const layers = new Map<string, Fields[]>();
  for (const script of stringsOf(inManifest.includedScripts ?? Object.keys(fieldsOf(manifest?.scripts)))) {
    layers.set(script, [{ executor: 'nx:run-script', options: { script } }]);
  }
  for (const [file, { targets }] of [[manifestFile, inManifest] as const, [projectFile, inProject] as const]) {
    for (const [name, value] of Object.entries(fieldsOf(targets)).filter(([key]) => !key.startsWith('//'))) {
      const target = readTarget(workspace, file, `targets.${name}`, value);
      const before = layers.get(name) ?? [];
      const merged = before.reduce(mergeTarget, {});
      const isOver = before.length > 0 && areCompatible(merged, target);
      layers.set(name, isOver ? [...before, withoutSpread(merged, target)] : [target]);
    }
  }

  const targets = new Map<string, Fields>();
  for (const [name, own] of layers) {
    const { executor } = own.reduce(mergeTarget, {});
    const target = [...defaultsFor(workspace, settings, labels, name, executor), ...own].reduce(mergeTarget, {});
    if (target.executor) targets.set(name, target);
    else if (itemsOf(target.dependsOn).length > 0) targets.set(name, { ...target, executor: 'nx:noop' });
  }
  return {
    ...labels,
    member,
    targets,
    namedInputs: {
      ...readNamedInputs(workspace, manifestFile, inManifest.namedInputs),
      ...readNamedInputs(workspace, projectFile, inProject.namedInputs),
    },
    implicitDependencies: both('implicitDependencies'),
  };
}

/** The defaults under the first key that has any for a target: its executor, its name, then the longest glob. */
function defaultsFor(
  workspace: Workspace,
  { targetDefaults }: NxSettings,
  project: Labelled,
  name: string,
  executor: unknown,
): Fields[] {
  const applies = ({ filter }: Fields): boolean => {
    const { projects, plugin, executor: wanted = executor } = fieldsOf(filter);
    const isChosen = !projects || matchProjects(workspace, stringsOf(projects), [project]).length > 0;
    return isChosen && !plugin && wanted === executor;
  };
  const globs = [...targetDefaults.keys()].filter((key) => isPattern(key) && workspace.globMatcher([key])(name));
  const entries = [String(executor), name, ...globs.sort((a, b) => b.length - a.length)]
    .map((key) => targetDefaults.get(key)?.filter(applies) ?? [])
    .find(({ length }) => length > 0);
  return (entries ?? [])
    .filter((entry) => areCompatible({ executor }, entry))
    .map(({ filter: _filter, ...defaults }) => defaults);
}

/** A target's options, under its default configuration. */
export function optionsOf(target: Fields): Fields {
  const configuration = fieldsOf(target.configurations)[String(target.defaultConfiguration)];
  return { ...fieldsOf(target.options), ...fieldsOf(configuration) };
}

/** Fills in the tokens that stand for a project. A path is then relative to the workspace's root. */
export function interpolate(text: string, { name, root }: Labelled): string {
  return text
    .replace(/^(!?)\{workspaceRoot\}\/?/, '$1')
    .replaceAll('{projectRoot}', () => root)
    .replaceAll('{projectName}', () => name);
}
