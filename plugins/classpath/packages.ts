import { dependenciesOf, findPackage, lineage, readManifest, RecordingReader, Runtime, Test } from 'tsbt';
import type { Configuration, Manifest, Project, ProjectPart, TaskContext } from 'tsbt';
import type { ClasspathEntry } from '../scripts/index.ts';

const runtimeFields = ['dependencies', 'optionalDependencies', 'peerDependencies'] as const;

function namesIn(manifest: Manifest | undefined, withDevelopment: boolean): string[] {
  const fields = withDevelopment ? [...runtimeFields, 'devDependencies' as const] : runtimeFields;
  return fields.flatMap((field) => Object.keys(manifest?.[field] ?? {}));
}

const isForTests = (configuration: Configuration | undefined): boolean =>
  configuration !== undefined && lineage(configuration).some(({ name }) => name === Test.name);

/** Whether one project needs another only to be built: no `dependsOn` says more than its `devDependencies` do. */
function isForDevelopment({ manifest, dependencies }: Project, other: Project): boolean {
  const name = other.manifest?.name ?? '';
  if (manifest?.devDependencies?.[name] === undefined || namesIn(manifest, false).includes(name)) return false;
  return dependencies.every(
    ({ project, isDiscovered, mappings }) =>
      project !== other || isDiscovered || mappings.every(({ from, isInternal }) => isInternal || isForTests(from)),
  );
}

/** A project and the projects that it needs in a configuration, nearest first, each with whether its dev dependencies count. */
export function partsNeeded(
  project: Project,
  configuration: Configuration,
): (ProjectPart & { isDeveloped: boolean })[] {
  const idOf = (part: ProjectPart): string => `${part.configuration?.name}/${part.project.id}`;
  const start = { project, configuration, isDeveloped: configuration.name !== Runtime.name };
  const reachable = new Set(dependenciesOf(project, { configuration }).map(idOf));
  const found = new Map<string, ProjectPart & { isDeveloped: boolean }>([[idOf(start), start]]);
  for (const part of found.values()) {
    for (const next of dependenciesOf(part.project, { configuration: part.configuration, transitive: false })) {
      const counts = reachable.has(idOf(next)) && (part.isDeveloped || !isForDevelopment(part.project, next.project));
      if (counts && !found.has(idOf(next)))
        found.set(idOf(next), { ...next, isDeveloped: isForTests(next.configuration) });
    }
  }
  return [...found.values()];
}

/** The value of `externalDependencyClasspath`. An optional dependency or a peer that is not installed is left out. */
export function installedPackages(
  configuration: Configuration,
  { project, state, report }: TaskContext,
): ClasspathEntry[] {
  report({ status: 'fresh' });
  const files = new RecordingReader();
  const found = new Map<string, ClasspathEntry>();
  const needs = partsNeeded(project, configuration).map(({ project: { directory, manifest }, isDeveloped }) => ({
    directory,
    names: namesIn(manifest, isDeveloped),
  }));
  for (const { directory: from, names } of needs) {
    for (const name of names) {
      const directory = findPackage(files, from, name);
      if (!directory || found.has(directory) || state.build.projectAt(directory)?.directory === directory) continue;
      const manifest = readManifest(files, directory);
      found.set(directory, { directory, name: manifest?.name ?? name, version: manifest?.version ?? '0.0.0' });
      needs.push({ directory, names: namesIn(manifest, false) });
    }
  }
  return [...found.values()];
}
