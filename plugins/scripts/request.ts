import { BuildError, dynamicTask, findTargets, Options, UsageError, withAggregates } from 'tsbt';
import type { Project, State, Target } from 'tsbt';
import { leavesOf } from '../../toolkit/script/steps.ts';
import { isCaller } from './callers.ts';
import { optionsOf } from './declarations.ts';
import { planFanOut } from './fan-out.ts';
import { products } from './keys.ts';
import { reachesMembers, scriptText } from './manifest-scripts.ts';
import { isBuiltByRoot, rootBuildOf } from './root-build.ts';
import { declarationsOf } from './run-declarations.ts';
import { scriptNamed, scriptPlanner, scriptRequest } from './script-keys.ts';
import { scriptSteps } from './shell.ts';

/** A script of one project. */
export interface Script {
  readonly project: Project;
  readonly name: string;
}

/** Whether a project has a task of some name with no script, which only gathers the tasks that it depends on. */
export function gathers(state: State, script: Script): boolean {
  const { project, name } = script;
  if (scriptText(project, name) !== undefined) return false;
  const { dependsOn = [], orderedBy } = optionsOf(declarationsOf(state), script);
  // What the whole build is told of a script says nothing of a project that lacks it.
  const isOwn = (entry: string): boolean =>
    orderedBy === 'scriptOptions' ? !entry.startsWith('^') : entry !== `^${name}`;
  return dependsOn.some(isOwn);
}

/** The projects that have a script or a task, of those that a command for one project reaches and the options leave. */
function projectsHaving(state: State, { project, name }: Script): Project[] {
  const projectsOf = ({ info }: { readonly info: Target['key'] }): Project[] =>
    findTargets(state, { key: info, project: project.id, configuration: null, task: undefined }).flatMap(
      ({ scope }) => state.build.findProject(scope.project) ?? [],
    );
  const gathering = projectsOf(products).filter((each) => gathers(state, { project: each, name }));
  return [...projectsOf(scriptNamed(name).key), ...gathering];
}

/** Whether a script sees to the members by itself, so that running theirs too would do their work twice. */
function coversMembers({ project, name }: Script): boolean {
  if (reachesMembers(project, name)) return true;
  if (name !== 'build' || !project.isRoot) return false;
  return rootBuildOf(project).reachesMembers || withAggregates(project).some((each) => isBuiltByRoot(each, project));
}

/** Where a typed script runs: in the project and in all that it aggregates, but nowhere twice. */
function selectAll(state: State, script: Script): Project[] {
  const { project, name } = script;
  const having = projectsHaving(state, script);
  const free = having.filter((each) => !isCaller(state.host.env, each, name));
  if (free.includes(project) && !state.options.has('filter') && coversMembers(script)) return [project];
  const working = free.filter((each) => !reachesMembers(each, name));
  if (working.length > 0) return working;
  if (free.length === having.length) throw new UsageError(`None of the chosen projects has a script named ${name}.`);
  throw new BuildError(`The script ${name} has started this tsbt, so running it again would never end.`, {
    hint: 'Have the script name a task instead, as in "tsbt compile".',
  });
}

/** `--affected` and `--shard` take a part of what would run without them, also within a fan-out. */
function select(state: State, script: Script): { projects: Project[]; only?: ReadonlySet<Project> } {
  const others = state.options.entries.filter(([name]) => name !== 'affected' && name !== 'shard');
  if (others.length === state.options.entries.length) return { projects: selectAll(state, script) };
  const all = selectAll(state.with({ options: new Options(others) }), script);
  const only = new Set(projectsHaving(state, script));
  const { project, name } = script;
  const leaves = leavesOf(scriptSteps(project, name, state));
  const fanOuts = leaves.flatMap((step) => planFanOut(project, step, state) ?? []);
  const reached = fanOuts.flatMap(({ stages }) => stages.flat());
  if (all[0] !== project || all.length > 1 || reached.length === 0)
    return { projects: all.filter((each) => only.has(each)) };
  // A fan-out to other scripts is narrowed to the projects that those would be.
  for (const other of new Set(reached.map((each) => each.name)))
    for (const each of projectsHaving(state, { project, name: other })) only.add(each);
  const hasWork =
    reached.some((each) => only.has(each.project)) || (only.has(project) && leaves.length > fanOuts.length);
  return { projects: hasWork ? all : [], only };
}

function nodeOf(state: State, script: Script): Target['node'] {
  const { project, name } = script;
  if (scriptText(project, name) !== undefined) return state.nodeOf(scriptNamed(name).key.in(project));
  return state.nodeOf(dynamicTask({ planner: scriptPlanner }, ({ planner }) => planner.prerequisites(script)));
}

/** The tasks that a typed script stands for. */
export function targetsOf(state: State, { project, name }: Script): Target[] {
  return select(state, { project, name }).projects.map((each) => {
    const node = nodeOf(state, { project: each, name });
    return { scope: { project: each.id }, key: scriptNamed(name).key.info, node, label: node.label };
  });
}

/** Runs a typed script. */
export async function runRequest(state: State, script: Script, args: readonly string[]): Promise<void> {
  const { projects, only } = select(state, script);
  const { name } = script;
  const isAlone = projects.filter((project) => scriptText(project, name) !== undefined).length === 1;
  const asking = state.withAttribute(scriptRequest, { name, args, projects: new Set(projects), isAlone, only });
  await asking.runNodes(projects.map((project) => nodeOf(asking, { project, name })));
}
