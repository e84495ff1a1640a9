import type { ScopeFilter } from '../definition/recipe.ts';
import { BuildError } from '../error/build-error.ts';
import type { Project } from '../project/project.ts';
import { dependenciesOf, withAggregates, type ProjectPart } from '../project/relations.ts';
import type { ProjectReference, ResolvedScope, Scope } from '../scope/scope.ts';

/** The projects among which scopes are resolved. */
export interface ProjectIndex {
  /** The root first. */
  readonly projects: readonly Project[];
  readonly rootProject: Project;
  /** The project that a reference, an id or a package's name means. */
  findProject(reference: ProjectReference | string): Project | undefined;
}

function projectAt(index: ProjectIndex, reference: ProjectReference): Project {
  const project = index.findProject(reference);
  if (project) return project;
  throw new BuildError(`There is no project in ${reference.directory}.`, {
    hint: 'A project counts when it is exported.',
  });
}

/** A written scope, with its unset axes taken from `context`. */
export function resolveScope(index: ProjectIndex, scope: Scope, context: ResolvedScope): ResolvedScope {
  const { project, configuration, task } = scope;
  if (project === undefined && configuration === undefined && task === undefined) return context;
  return {
    project: !project ? context.project : project.axis === 'wide' ? project.name : projectAt(index, project).id,
    configuration: configuration === undefined ? context.configuration : (configuration ?? undefined),
    task: task === undefined ? context.task : (task ?? undefined),
  };
}

function selectParts(index: ProjectIndex, filter: ScopeFilter, own: ProjectPart): ProjectPart[] {
  const { projects, transitive = true, includeSelf = false } = filter;
  const whole = (list: readonly Project[]): ProjectPart[] =>
    list.map((project) => ({ project, configuration: undefined }));
  const self = includeSelf ? [own] : [];
  if (projects === undefined) return [own];
  if (projects === 'all') return whole(index.projects);
  if (projects === 'dependencies') {
    return [...self, ...dependenciesOf(own.project, { configuration: own.configuration, transitive })];
  }
  if (projects === 'aggregates') {
    return [...self, ...whole(transitive ? withAggregates(own.project).slice(1) : own.project.aggregates)];
  }
  if (Array.isArray(projects)) return whole(projects.map((reference) => projectAt(index, reference)));
  throw new BuildError("projects must be a list of projects, 'all', 'aggregates' or 'dependencies'.");
}

/** The scopes from which `key.all(filter)`, written in `context`, gathers values. */
export function filterScopes(
  index: ProjectIndex,
  scope: Scope,
  filter: ScopeFilter,
  context: ResolvedScope,
): ResolvedScope[] {
  const base = resolveScope(index, scope, context);
  const own = { project: index.findProject(base.project) ?? index.rootProject, configuration: context.configuration };
  return selectParts(index, filter, own).flatMap((part) => {
    const mapped = scope.configuration === undefined ? (part.configuration ?? base.configuration) : base.configuration;
    const project = filter.projects === undefined ? base.project : part.project.id;
    return (filter.configurations ?? [mapped]).map((configuration) => ({ project, configuration, task: base.task }));
  });
}
