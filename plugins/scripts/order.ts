import { BuildError, Compile, dependenciesOf, didYouMean, type Build, type Project } from 'tsbt';
import { optionsOf, type Declared } from './declarations.ts';
import { isOwnScript, scriptsOf } from './manifest-scripts.ts';
import type { Script } from './request.ts';

/** A script as it is typed. */
export const labelOf = ({ project, name }: Script): string => `${project.id}/${name}`;

/** The projects that must be built before this one. */
export function directDependencies(project: Project): Project[] {
  const parts = dependenciesOf(project, { configuration: Compile, transitive: false });
  return [...new Set(parts.map((part) => part.project))];
}

/** Says which scripts run before which. */
export class Order {
  readonly #build: Build;
  readonly #declared: Declared;
  readonly #known = new Map<string, readonly Script[]>();
  #names: ReadonlySet<string> | undefined;

  constructor(build: Build, declared: Declared) {
    this.#build = build;
    this.#declared = declared;
  }

  /** What runs directly before a script. One that a project lacks is replaced by what it would have waited for. */
  before(script: Script): readonly Script[] {
    const label = labelOf(script);
    const known = this.#known.get(label);
    if (known) return known;
    // A cycle of missing scripts ends here. One of real scripts is the task engine's to print.
    this.#known.set(label, []);
    const { dependsOn = script.name === 'build' ? ['^build'] : [] } = optionsOf(this.#declared, script);
    const found = dependsOn.flatMap((entry) => this.#meantBy(entry, script));
    const unique = [...new Map(found.map((each) => [labelOf(each), each])).values()];
    this.#known.set(label, unique);
    return unique;
  }

  #meantBy(entry: string, dependent: Script): readonly Script[] {
    this.#checkName(entry.replace(/^(\^|[^#]*#)/, ''), dependent);
    if (entry.startsWith('^')) return this.#upstream(dependent.project, entry.slice(1));
    const at = entry.indexOf('#');
    if (at < 0) return this.#present({ project: dependent.project, name: entry });
    const owner = entry.slice(0, at);
    const project = owner === '//' ? this.#build.rootProject : this.#build.findProject(owner);
    if (project) return this.#present({ project, name: entry.slice(at + 1) });
    throw new BuildError(`The script ${dependent.name} depends on ${entry}, but there is no project ${owner}.`);
  }

  /** A project may lack a script that another waits for, but a name that the whole build lacks is a mistake. */
  #checkName(name: string, dependent: Script): void {
    if (name === 'build') return;
    this.#names ??= new Set(
      this.#build.projects.flatMap((each) => [...scriptsOf(each).keys(), ...this.#declared(each).keys()]),
    );
    if (this.#names.has(name)) return;
    throw new BuildError(`The script ${dependent.name} depends on ${name}, but no project has a script of that name.`, {
      hint: didYouMean(name, [...this.#names]) ?? 'To wait for the compiler, depend on build.',
    });
  }

  #upstream(dependent: Project, name: string): readonly Script[] {
    return directDependencies(dependent).flatMap((project) => {
      const script = { project, name };
      const isDeclared = isPresent(script) || optionsOf(this.#declared, script).dependsOn !== undefined;
      if (isDeclared) return this.#present(script);
      const label = `^${labelOf(script)}`;
      if (!this.#known.has(label)) this.#known.set(label, [...new Set(this.#upstream(project, name))]);
      return this.#known.get(label) ?? [];
    });
  }

  #present(script: Script): readonly Script[] {
    return isPresent(script) ? [script] : this.before(script);
  }
}

/** A `build` that the manifest lacks stands for the project's `products`. */
function isPresent({ project, name }: Script): boolean {
  return name === 'build' || isOwnScript(project, name);
}
