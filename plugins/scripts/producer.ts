import { constant, mapTask, type Project, type State, type Task } from 'tsbt';
import { leavesOf } from '../../toolkit/script/steps.ts';
import { optionsOf } from './declarations.ts';
import { planFanOut } from './fan-out.ts';
import { isWrittenByRoot } from './line-builds.ts';
import { hasScript } from './manifest-scripts.ts';
import { isBuiltByRoot, rootBuildOf } from './root-build.ts';
import { declarationsOf } from './run-declarations.ts';
import { scriptNamed } from './script-keys.ts';
import { scriptSteps } from './shell.ts';

/** Whether the root's `build` script has run for a member's sake, and whether it has built that member. */
export type RootResult = 'built' | 'ran' | undefined;

/** Says, for one run, which members wait for the root's `build` script because it is what builds them. */
export class Producer {
  /** Whether some member's `products` do. The script must then not wait for any member's. */
  readonly isActive: boolean;
  readonly #state: State;
  readonly #unscripted: ReadonlySet<Project>;
  #chosen: ReadonlySet<Project> | undefined;

  constructor(state: State) {
    const { projects, rootProject: root } = state.build;
    const { hasOwnWork, changesBuilds } = rootBuildOf(root);
    const isInferred = hasOwnWork && !optionsOf(declarationsOf(state), { project: root, name: 'build' }).dependsOn;
    this.#state = state;
    this.#unscripted = new Set(isInferred ? projects.filter((each) => isBuiltByRoot(each, root)) : []);
    this.isActive = this.#unscripted.size > 0 || (isInferred && changesBuilds);
  }

  /** The task that runs the root's script, if a member's output depends on that. A tarball leaves less to chance. */
  taskFor(member: Project, purpose: 'use' | 'packing' = 'use'): Task<RootResult> {
    const root = this.#state.build.rootProject;
    const { reachesMembers, hasOwnWork } = rootBuildOf(root);
    const waits =
      this.#unscripted.has(member) ||
      (this.isActive && reachesMembers) ||
      (purpose === 'packing' && hasOwnWork && (reachesMembers || !hasScript(member, 'build')));
    if (!waits || member === root) return mapTask({ none: constant(undefined) }, ({ none }) => none);
    return mapTask({ built: scriptNamed('build').key.in(root).optional }, () =>
      this.#isChosen(member) || isWrittenByRoot(this.#state, member) ? 'built' : 'ran',
    );
  }

  /** A fan-out that finds a member's output in a cache may write nothing. */
  #isChosen(member: Project): boolean {
    const root = this.#state.build.rootProject;
    this.#chosen ??= new Set(
      leavesOf(scriptSteps(root, 'build', this.#state))
        .flatMap((step) => planFanOut(root, step, this.#state)?.stages.flat() ?? [])
        .flatMap(({ project, name }) => (name.startsWith('build') && hasScript(project, name) ? project : [])),
    );
    return this.#chosen.has(member);
  }
}
