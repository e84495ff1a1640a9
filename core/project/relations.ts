import { BuildError } from '../error/build-error.ts';
import type { Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import { findConfiguration, lineage, type Configuration } from '../scope/configuration.ts';
import type { Project, ProjectDependency } from './project.ts';

/** A project in one of its configurations, or as a whole. */
export interface ProjectPart {
  readonly project: Project;
  readonly configuration: Configuration | undefined;
}

/** Reads sbt's configuration mappings, such as `test->test;compile->compile`. `test` alone means `test->compile`. */
export function parseMappings(
  text: string,
  dependent: Project,
  dependency: Project,
  position: Position,
): ProjectDependency['mappings'] {
  const named = (list: string, { id, configurations }: Project): readonly Configuration[] =>
    list.split(',').flatMap((each) => {
      const word = each.trim();
      const found = word === '*' ? configurations : findConfiguration(configurations, word);
      if (found) return found;
      const names = configurations.map(({ name }) => name.toLowerCase());
      throw new BuildError(`The mapping "${text}" names "${word}", which is no configuration of ${id}.`, {
        position,
        hint: didYouMean(word, names) ?? `It has ${names.join(', ')}.`,
      });
    });
  return text.split(';').flatMap((mapping) => {
    const [sources = '', ...targets] = mapping.split('->');
    const to = named(targets.length > 0 ? targets.join('->') : 'compile', dependency);
    return sources.split(',').flatMap((source) => {
      const word = source.trim();
      const isInternal = word.endsWith('-internal') && !findConfiguration(dependent.configurations, word);
      return named(isInternal ? word.slice(0, -'-internal'.length) : word, dependent).flatMap((from) =>
        to.map((to) => (isInternal ? { from, to, isInternal } : { from, to })),
      );
    });
  });
}

function directDependencies({ project, configuration }: ProjectPart, isStart: boolean): ProjectPart[] {
  if (!configuration) return project.dependencies.map(({ project }) => ({ project, configuration }));
  const inherited = new Set(lineage(configuration).map(({ name }) => name));
  return project.dependencies.flatMap(({ project, mappings }) =>
    mappings
      .filter(({ from, isInternal }) =>
        isInternal ? isStart && from.name === configuration.name : inherited.has(from.name),
      )
      .map(({ to }) => ({ project, configuration: to })),
  );
}

/**
 * What a project depends on, nearest first. Given a configuration, this follows the mappings, and says which
 * configuration of each dependency is used.
 */
export function dependenciesOf(
  project: Project,
  { configuration, transitive = true }: { readonly configuration?: Configuration; readonly transitive?: boolean } = {},
): ProjectPart[] {
  const idOf = (part: ProjectPart): string => `${part.configuration?.name ?? ''}/${part.project.id}`;
  const start = { project, configuration };
  const found = new Map<string, ProjectPart>([[idOf(start), start]]);
  for (const part of found.values()) {
    for (const next of directDependencies(part, part === start))
      if (!found.has(idOf(next))) found.set(idOf(next), next);
    if (!transitive) break;
  }
  return [...found.values()].slice(1);
}

/** A project and all that it aggregates. The walk goes no further than a project for which `descends` is false. */
export function withAggregates(project: Project, descends: (project: Project) => boolean = () => true): Project[] {
  const found = new Set([project]);
  for (const each of found) {
    if (each.aggregates.length > 0 && descends(each)) for (const next of each.aggregates) found.add(next);
  }
  return [...found];
}
