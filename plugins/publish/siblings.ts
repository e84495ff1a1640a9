import semver from 'semver';
import { dependencyFields, isRecord, name, version, type Build, type Project, type State } from 'tsbt';
import { packageBin } from '../package/index.ts';
import { publishArtifact } from './keys.ts';

/** The fields of a `package.json`. */
export type Fields = Readonly<Record<string, unknown>>;

/** One entry of a packed manifest's lists of dependencies. */
export interface Requirement {
  readonly field: string;
  /** The name that it is imported by. */
  readonly key: string;
  /** The name that it is published under, which differs for an `npm:` alias. */
  readonly name: string;
  readonly range: string;
  /** Whether installing the package has to fetch it. */
  readonly isFetched: boolean;
  /** The project of the build that it means, and that one's `version`. */
  readonly sibling: { readonly project: Project; readonly version: string } | undefined;
}

/** Why a project is never published, to follow its name. */
export function whyUnpublished(project: Project, state: State): string | undefined {
  const { manifest, id } = project;
  if (manifest?.['private']) return 'is private';
  // Another build publishes its own projects.
  if (project.external) return undefined;
  if (!state.build.graph.find({ project: id }, packageBin.info)) return 'is no package';
  if (!project.hasPlugin('publish')) return 'has the publish plugin disabled';
  if (!state.get(publishArtifact.in(project))) return 'has publishArtifact set to false';
  return manifest?.version === undefined && state.get(version.in(project)) === '0.0.0' ? 'has no version' : undefined;
}

const namesByBuild = new WeakMap<Build, ReadonlyMap<string | undefined, Project>>();

function projectsByName(state: State): ReadonlyMap<string | undefined, Project> {
  const projects = [...state.build.externalProjects, ...state.build.projects];
  const names =
    namesByBuild.get(state.build) ??
    new Map([
      ...projects.map((project) => [state.get(name.in(project)), project] as const),
      ...projects.map((project) => [project.manifest?.name, project] as const),
    ]);
  namesByBuild.set(state.build, names);
  return names;
}

function isFetched(manifest: Fields, field: string, key: string): boolean {
  const bundled = manifest['bundleDependencies'] ?? manifest['bundledDependencies'];
  if (field === 'devDependencies') return false;
  if (field !== 'peerDependencies') return bundled !== true && !(Array.isArray(bundled) && bundled.includes(key));
  const about = isRecord(manifest['peerDependenciesMeta']) && manifest['peerDependenciesMeta'][key];
  return !(isRecord(about) && about['optional'] === true);
}

/** All that a project's packed manifest lists. */
export function requirementsOf(manifest: Fields, project: Project, state: State): Requirement[] {
  const named = projectsByName(state);
  const linked = new Set(project.dependencies.map((dependency) => dependency.project));
  return dependencyFields.flatMap((field) =>
    Object.entries(isRecord(manifest[field]) ? manifest[field] : {}).map(([key, written]): Requirement => {
      const [, name = key, range = String(written)] = /^npm:(@?[^@]+)@(.*)$/.exec(String(written)) ?? [];
      // An alias that the user wrote may mean a sibling's published version, and so has no edge.
      const own = named.get(key);
      const other = own && linked.has(own) ? own : named.get(name);
      const current = other && state.get(version.in(other));
      const isMeant =
        other &&
        current &&
        other !== project &&
        (linked.has(other) || (name === key && semver.satisfies(current, range)));
      const sibling = isMeant ? { project: other, version: current } : undefined;
      return { field, key, name, range, isFetched: isFetched(manifest, field, key), sibling };
    }),
  );
}
