import { BuildError, Compile, dependenciesOf, didYouMean, type Build, type Project } from 'tsbt';
import { optionsOf, runnerOf, runnerProjectsOf, taskNameIn, type Declarations } from './declarations.ts';
import { isOwnScript, scriptsOf } from './manifest-scripts.ts';
import type { Script } from './request.ts';
import type { TaskRunner } from '../../toolkit/task-runners/task-runner.ts';

/** A script as it is typed. */
export const labelOf = ({ project, name }: Script): string => `${project.id}/${name}`;

const knownDependencies = new WeakMap<Project, readonly Project[]>();

/** The projects that must be built before this one. */
export function directDependencies(project: Project): Project[] {
  let known = knownDependencies.get(project);
  if (!known) {
    const parts = dependenciesOf(project, { configuration: Compile, transitive: false });
    knownDependencies.set(project, (known = [...new Set(parts.map((part) => part.project))]));
  }
  return [...known];
}

const unique = (scripts: readonly Script[]): Script[] => [
  ...new Map(scripts.map((each) => [labelOf(each), each])).values(),
];

/** Says which scripts run before which. */
export class Order {
  readonly #build: Build;
  readonly #declared: Declarations;
  readonly #known = new Map<string, readonly Script[]>();
  #names: ReadonlySet<string> | undefined;

  constructor(build: Build, declared: Declarations) {
    this.#build = build;
    this.#declared = declared;
  }

  /** What runs directly before a task. One that has no script is replaced by what it would have waited for. */
  before(script: Script): readonly Script[] {
    return this.#once(`before ${labelOf(script)}`, () => this.edges(script).flatMap((each) => this.#standIns(each)));
  }

  /** The tasks that a task depends on directly, with a script or not. */
  edges(script: Script): readonly Script[] {
    return this.#once(`edges ${labelOf(script)}`, () => {
      const { project, name } = script;
      const { dependsOn = name === 'build' ? ['^build'] : [], orderedBy } = optionsOf(this.#declared, script);
      if (orderedBy) {
        const runner = orderedBy === 'scriptOptions' ? undefined : runnerOf(this.#declared, orderedBy);
        return dependsOn.flatMap((entry) => this.#meantBy(entry, script, runner));
      }
      // Nx passes through a member that only the compiler builds, and so reaches that member's implicit dependencies.
      // A script for which Nx has no order waits for no more than the build's dependencies, less those that Nx removes.
      const found = dependsOn.flatMap((entry) => this.#meantBy(entry, script, runnerOf(this.#declared, 'nx')));
      const direct = found.length > 0 && isOwnScript(project, name) ? directDependencies(project) : undefined;
      return found.filter((each) => direct?.includes(each.project) ?? true);
    });
  }

  /** The projects that a project's tasks may read: its dependencies, and those that only Nx knows of. */
  dependencies(project: Project): Project[] {
    const byNx = this.#dependenciesBy(runnerOf(this.#declared, 'nx'), { project, name: 'build' });
    return [...new Set([...directDependencies(project), ...byNx])];
  }

  #once(key: string, find: () => readonly Script[]): readonly Script[] {
    const known = this.#known.get(key);
    if (known) return known;
    // A cycle of missing scripts ends here. One of real scripts is the task engine's to print.
    this.#known.set(key, []);
    try {
      const found = unique(find());
      this.#known.set(key, found);
      return found;
    } catch (error) {
      this.#known.delete(key);
      throw error;
    }
  }

  /** What has to run for a task to be done. A `build` that the manifest lacks stands for the project's `products`. */
  #standIns(script: Script): readonly Script[] {
    const { project, name } = script;
    if (isOwnScript(project, name)) return [script];
    // A root's task that a runner declares runs even if it fans out.
    const isRootTask =
      name !== 'build' && runnerProjectsOf(this.#declared, project).some(({ tasks }) => tasks.has(name));
    if (isRootTask && scriptsOf(project).has(name)) return [script];
    if (name !== 'build') return this.before(script);
    // The products wait for those of the dependencies by themselves, but for nothing else that is declared.
    const dependencies = directDependencies(project);
    const others = this.before(script).filter((each) => each.name !== name || !dependencies.includes(each.project));
    return [script, ...others];
  }

  #meantBy(entry: string, dependent: Script, runner: TaskRunner | undefined): readonly Script[] {
    const name = taskNameIn(entry);
    this.#checkName(name, dependent);
    if (entry.startsWith('^')) {
      // A dependency that closes a cycle cannot hold between tasks of one name, but can between two different ones.
      const closesCycles = runner !== undefined && name !== dependent.name;
      const found = this.#upstream({ project: dependent.project, name }, runner, closesCycles);
      return found.filter((each) => labelOf(each) !== labelOf(dependent));
    }
    const owner = entry.slice(0, Math.max(0, entry.indexOf('#')));
    const project =
      owner === '//' ? this.#build.rootProject : owner ? this.#build.findProject(owner) : dependent.project;
    if (project) return runner?.projectAt(project.directory)?.excluded.has(name) ? [] : [{ project, name }];
    throw new BuildError(`The script ${dependent.name} depends on ${entry}, but there is no project ${owner}.`);
  }

  /** A project may lack a script that another waits for, but a name that the whole build lacks is a mistake. */
  #checkName(name: string, dependent: Script): void {
    if (name === 'build') return;
    this.#names ??= new Set(
      this.#build.projects.flatMap((each) => [
        ...scriptsOf(each).keys(),
        ...this.#declared(each).keys(),
        ...runnerProjectsOf(this.#declared, each).flatMap(({ excluded }) => [...excluded]),
      ]),
    );
    if (this.#names.has(name)) return;
    throw new BuildError(`The script ${dependent.name} depends on ${name}, but no project has a script of that name.`, {
      hint: didYouMean(name, [...this.#names]) ?? 'To wait for the compiler, depend on build.',
    });
  }

  /** What `^name` means in a project. It looks past a dependency that has no such task, unless Turborepo excludes it. */
  #upstream(wanted: Script, runner: TaskRunner | undefined, closesCycles = false): readonly Script[] {
    const { name } = wanted;
    return this.#once(`${runner?.name} ${closesCycles} ^${labelOf(wanted)}`, () =>
      this.#dependenciesBy(runner, wanted, closesCycles).flatMap((project) => {
        const script = { project, name };
        const isExcluded = runner?.projectAt(project.directory)?.excluded.has(name);
        if (isExcluded && runner?.name === 'turbo') return [];
        const isTask = name === 'build' || isOwnScript(project, name) || this.#declared(project).get(name)?.dependsOn;
        const isTarget = runner?.projectAt(project.directory)?.tasks.has(name);
        return isTarget || (isTask && !isExcluded) ? [script] : this.#upstream(script, runner);
      }),
    );
  }

  /** A project's dependencies as a runner has them, which may differ from the build's. */
  #dependenciesBy(runner: TaskRunner | undefined, script: Script, closesCycles = false): Project[] {
    const { project, name } = script;
    const direct = directDependencies(project);
    if (!runner) return direct;
    const all = this.#allDependenciesBy(runner, script);
    if (closesCycles) return all;
    // The build has broken each cycle at one edge. Where the runner's files break it at another, that edge holds.
    const isBroken = (other: Project): boolean =>
      !direct.includes(other) && project.dependencies.some((each) => each.project === other);
    const leadsBack = (start: Project): boolean => {
      const reached = new Set([start]);
      for (const each of reached) {
        for (const next of this.#allDependenciesBy(runner, { project: each, name })) reached.add(next);
      }
      return reached.has(project);
    };
    return all.filter((other) => !isBroken(other) || !leadsBack(other));
  }

  #allDependenciesBy(runner: TaskRunner | undefined, { project, name }: Script): Project[] {
    const direct = directDependencies(project);
    const seen = runner?.projectAt(project.directory);
    if (!seen) return direct;
    const discovered = project.dependencies.filter(({ isDiscovered }) => isDiscovered).map((each) => each.project);
    const folders = discovered.map(({ directory }) => directory);
    const chosen = seen.dependenciesFor(name, folders).flatMap((directory) => this.#build.projectAt(directory) ?? []);
    // No runner knows what the build definition adds.
    return [...new Set([...chosen, ...direct.filter((each) => !discovered.includes(each))])];
  }
}
