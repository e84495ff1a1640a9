import { BuildError, findTargets, globMatcher, Options, relativePath, UsageError } from 'tsbt';
import type { Project, State, Target } from 'tsbt';
import { isCaller } from './callers.ts';
import { fanOutOf, scriptText } from './manifest-scripts.ts';
import { scriptNamed, scriptRequest } from './script-keys.ts';

/** A script of one project. */
export interface Script {
  readonly project: Project;
  readonly name: string;
}

interface Selection {
  readonly projects: readonly Project[];
  /** Whether they stand in for a script that fans out to them. */
  readonly replacesFanOut?: boolean;
}

/** The projects that have a script, of those that a command for one project reaches and the options leave. */
function projectsHaving(state: State, { project, name }: Script): Project[] {
  const text = { key: scriptNamed(name).key.info, project: project.id, configuration: null, task: undefined };
  return findTargets(state, text).flatMap(({ scope }) => state.build.findProject(scope.project) ?? []);
}

/** Where a typed script runs: in the project and in all that it aggregates, but nowhere twice. */
function selectAll(state: State, { project, name }: Script): Selection {
  const { env } = state.host;
  const having = projectsHaving(state, { project, name });
  const free = having.filter((each) => !isCaller(env, each, name));
  const working = free.filter((each) => !fanOutOf(each, name));
  const fanOut = free.includes(project) && !state.options.has('filter') ? fanOutOf(project, name) : undefined;
  if (fanOut) {
    const chosen = fanOut.filters && working.filter(selectedBy(fanOut.filters, project));
    // A script that does more than fan out is run as written, and reaches the members itself.
    return chosen?.length ? { projects: chosen, replacesFanOut: true } : { projects: [project] };
  }
  if (working.length > 0) return { projects: working };
  if (free.length === having.length) throw new UsageError(`None of the chosen projects has a script named ${name}.`);
  throw new BuildError(`The script ${name} has started this tsbt, so running it again would never end.`, {
    hint: 'Have the script name a task instead, as in "tsbt compile".',
  });
}

/** `--affected` and `--shard` take a part of what would run without them, so they change nothing about a fan-out. */
function select(state: State, script: Script): Selection {
  const others = state.options.entries.filter(([name]) => name !== 'affected' && name !== 'shard');
  if (others.length === state.options.entries.length) return selectAll(state, script);
  const all = selectAll(state.with({ options: new Options(others) }), script);
  const left = new Set(projectsHaving(state, script).map(({ id }) => id));
  return { ...all, projects: all.projects.filter(({ id }) => left.has(id)) };
}

/** The tasks that a typed script stands for. */
export function targetsOf(state: State, script: Script): Target[] {
  const { key } = scriptNamed(script.name);
  return select(state, script).projects.map((project) => {
    const node = state.nodeOf(key.in(project));
    return { scope: { project: project.id }, key: key.info, node, label: node.label };
  });
}

/** Runs a typed script. Where the members stand in for a fan-out, its `pre` and `post` scripts run around them. */
export async function runRequest(state: State, script: Script, args: readonly string[]): Promise<void> {
  const { projects, replacesFanOut } = select(state, script);
  const { project, name } = script;
  const around = async (each: string): Promise<void> => {
    if (replacesFanOut && scriptText(project, each) !== undefined) await run(state, each, [], [project]);
  };
  await around(`pre${name}`);
  await run(state, name, args, projects);
  await around(`post${name}`);
}

async function run(state: State, name: string, args: readonly string[], projects: readonly Project[]): Promise<void> {
  const asking = state.withAttribute(scriptRequest, { name, args, projects: new Set(projects) });
  await asking.runNodes(projects.map((project) => asking.nodeOf(scriptNamed(name).key.in(project))));
}

/** The test that a fan-out's own filters stand for. They name packages, with or without the scope, or folders. */
function selectedBy(filters: readonly string[], root: Project): (project: Project) => boolean {
  const matcherOf = (globs: readonly string[]): ((project: Project) => boolean) => {
    const plain = globs.map((glob) => glob.replace(/^!?(\.\/)?/, '').replace(/\/$/, '') || '.');
    const matches = globMatcher(plain.flatMap((glob) => [glob, `${glob}/*`]));
    return ({ id, manifest, directory }) =>
      [id, manifest?.name ?? id, relativePath(root.directory, directory)].some(matches);
  };
  const wanted = filters.filter((glob) => !glob.startsWith('!'));
  const isWanted = wanted.length > 0 ? matcherOf(wanted) : () => true;
  const isUnwanted = matcherOf(filters.filter((glob) => glob.startsWith('!')));
  return (project) => isWanted(project) && !isUnwanted(project);
}
