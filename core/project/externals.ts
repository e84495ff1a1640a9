import { BuildError } from '../error/build-error.ts';
import type { Position } from '../error/position.ts';
import type { ProjectReference } from '../scope/scope.ts';
import { isExternalProject, type ExternalProject } from './declaration.ts';
import type { Project, ProjectDependency } from './project.ts';

type Original = NonNullable<Project['external']>;

/** A reference to a project of another build, and what it turned out to mean. */
export interface FoundExternal extends Original {
  readonly reference: ExternalProject;
  /** The name that it is exported under. */
  readonly name: string | undefined;
}

const textOf = ({ base, uri, id }: ExternalProject): string => JSON.stringify([base, uri, id]);

/** The projects that stand in a build for those of other builds, and for all that those depend on or aggregate. */
export class StandIns {
  readonly #byOriginal = new Map<Project, Project>();
  readonly #byReference = new Map<string, Project>();
  readonly #given = new Map<Project, string>();
  readonly #ids: Set<string>;

  /** `ids` are those of the build's own projects. */
  constructor(found: readonly FoundExternal[], ids: Iterable<string>) {
    this.#ids = new Set(ids);
    for (const { project, name, reference } of found) this.#give(project, name, reference.position);
    for (const each of found) this.#byReference.set(textOf(each.reference), this.#standInFor(each));
  }

  get all(): Project[] {
    return [...this.#byOriginal.values()];
  }

  /** The stand-in that a reference means. It may itself be one, from this load or an earlier. */
  find(reference: ProjectReference): Project | undefined {
    if (isExternalProject(reference)) return this.#byReference.get(textOf(reference));
    return 'external' in reference ? this.all.find(({ directory }) => directory === reference.directory) : undefined;
  }

  #give(project: Project, id: string | undefined, position: Position): void {
    const original = project.external?.project ?? project;
    if (id === undefined || this.#given.has(original)) return;
    if (this.#ids.has(id)) throw new BuildError(`A project cannot have the id ${id}: another has it.`, { position });
    this.#ids.add(id);
    this.#given.set(original, id);
  }

  #freeId({ build, project }: Original): string {
    const qualified = project.isRoot ? project.id : `${build.rootProject.id}-${project.id}`;
    let id = this.#ids.has(project.id) ? qualified : project.id;
    for (let count = 2; this.#ids.has(id); count++) id = `${qualified}-${count}`;
    this.#ids.add(id);
    return id;
  }

  #standInFor(found: Original): Project {
    const { build, project } = found.project.external ?? found;
    const known = this.#byOriginal.get(project);
    if (known) return known;
    const id = this.#given.get(project) ?? this.#freeId({ build, project });
    const [dependencies, aggregates]: [ProjectDependency[], Project[]] = [[], []];
    const plain = { isRoot: false, plugins: [], hasPlugin: () => false };
    const standIn = { ...project, ...plain, id, dependencies, aggregates, external: { build, project } };
    this.#byOriginal.set(project, standIn);
    for (const each of project.dependencies)
      dependencies.push({ ...each, project: this.#standInFor({ build, project: each.project }) });
    for (const each of project.aggregates) aggregates.push(this.#standInFor({ build, project: each }));
    return standIn;
  }
}
