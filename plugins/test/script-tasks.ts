import {
  constant,
  dynamicTask,
  mapTask,
  NoConfiguration,
  sequential,
  task,
  Test,
  thisProject,
  withAggregates,
} from 'tsbt';
import type { Task, Values } from 'tsbt';
import { nodeInstance } from '../node/index.ts';
import { scriptKey, scriptPlanner } from '../scripts/index.ts';
import { claimed, fork, options } from './inputs.ts';
import { coverage, definedTests, test, testOnly, testQuick, testShare, type TestCounts } from './keys.ts';
import { plan, request, rootPlan } from './plan-keys.ts';
import { prepared } from './preparation.ts';
import type { Request } from './script-plan.ts';
import { noTests, runsBySignal } from './task-tags.ts';

const looks = { readOnly: true, tags: { all: 0 } };

/** The value of `request`. */
export const readRequest = task(
  {},
  (_, { signal, report, options, state }): Request => {
    report({ status: 'fresh' });
    const owners = runsBySignal.get(signal)?.run.roots.map(({ owner }) => owner) ?? [];
    const askedFor = ({ info }: { readonly info: { readonly id: string } }): string[] =>
      owners
        .filter(({ key, scope }) => key.id === info.id && scope.configuration?.name === Test.name)
        .map(({ scope }) => scope.project);
    const key = [test, testQuick, coverage, testOnly, definedTests].find((each) => askedFor(each).length > 0);
    const projects = key ? askedFor(key) : [];
    const isNarrowed = ['filter', 'affected', 'shard'].some((name) => options.has(name));
    // A task of the build's own that needs tests needs all that the scripts do.
    const isOthers = owners.some(({ scope }) => scope.configuration?.parents.some(({ name }) => name === Test.name));
    const hasRoot = projects.includes(state.build.rootProject.id);
    return {
      key: key?.info.name ?? (isOthers ? undefined : 'test'),
      projects,
      hasRoot,
      isFiltered: options.has('filter'),
      isNarrowed,
    };
  },
  looks,
);

/** Runs a whole `test` script as any other script is run. */
export const plainScript = sequential(
  prepared,
  scriptKey('test').optional,
  mapTask({}, () => noTests),
);

/** The inputs of {@link isPlain}. */
export const scriptSettings = {
  options,
  fork,
  node: nodeInstance,
  claimed: claimed.in(NoConfiguration),
  share: testShare,
  project: thisProject,
};

/** Whether the build says nothing of how a `test` script is to run, so that it can be cached as any script is. */
export function isPlain({ options, fork, node, claimed }: Values<typeof scriptSettings>): boolean {
  const lists = [options, claimed, fork.envFiles, fork.nodeOptions, Object.keys(fork.envVars)];
  return node.executable === process.execPath && lists.every((list) => list.length === 0);
}

/** Whether the project's script, or what is left of it, is another job's to run. It is dealt out as one test file would be. */
export function isOthers({ share, project }: Pick<Values<typeof scriptSettings>, 'share' | 'project'>): boolean {
  return share?.([{ name: 'package.json', framework: 'script' }], project).length === 0;
}

/** Says why a project is not tested. */
export const notTested = (reason: string): Task<TestCounts> =>
  task({}, (_, { report }) => (report({ status: 'fresh', reason }), noTests), looks);

const inputs = { project: thisProject, planner: scriptPlanner, plan, rootPlan, request, share: testShare };

/** Follows a project's tests with the rest of its script. In a root's script, that follows the members' tests too. */
export function withLaterSteps(tested: Task<TestCounts>): Task<TestCounts> {
  return dynamicTask(inputs, ({ project, planner, plan, rootPlan, request, share }) => {
    const script = { project, name: 'test' };
    const isAsked = request.projects.includes(project.id);
    const reached = plan.members?.stages.flat();
    const members = withAggregates(project)
      .slice(1)
      .filter(({ id }) => (!isAsked || request.projects.includes(id)) && (reached?.includes(id) ?? true));
    const theirs = test.all({ projects: members, configurations: [Test] });
    // What a command that finds no tests comes to is for the framework to say, unless the root's finds them instead.
    const isCovered = !project.isRoot && request.hasRoot && !!rootPlan?.calls.length;
    const mayLackTests = plan.calls.length > 0 && !isCovered && !(request.isNarrowed && project.aggregates.length > 0);
    const confirmed = (counts: readonly TestCounts[]): Task<unknown> | ReturnType<typeof constant> =>
      counts.some((each) => each?.files !== 0)
        ? constant(undefined)
        : planner.run(
            script,
            plan.calls.map(([, step]) => step),
          );
    const found = dynamicTask({ defined: definedTests }, ({ defined }) =>
      defined.length > 0 ? constant(undefined) : dynamicTask({ theirs }, ({ theirs }) => confirmed(theirs)),
    );
    const later =
      plan.after.length > 0 && !isOthers({ share, project }) ? [theirs, planner.run(script, plan.after, true)] : [];
    const steps = [...(mayLackTests ? [found] : []), ...(plan.members && !isAsked ? [theirs] : []), ...later];
    return steps.length > 0 ? sequential(tested, ...steps, tested) : tested;
  });
}
