import { BuildError, findTargets, globMatcher, relativePath, UsageError, type Project, type State } from 'tsbt';
import { isCaller } from './callers.ts';
import type { TypedScript } from './commands.ts';
import { fanOutOf, scriptText } from './manifest-scripts.ts';
import { scriptNamed, scriptRequest } from './script-keys.ts';

/** Runs a script that was typed, in the project and in all that it aggregates. */
export async function runRequest(state: State, typed: TypedScript, args: readonly string[]): Promise<void> {
  const { project, name } = typed;
  const { env } = state.host;
  const having = projectsWith(state, typed);
  const fanOut = having.includes(project) ? fanOutOf(project, name) : undefined;
  const isCalling = isCaller(env, project, name);
  const others = having.filter((each) => !fanOutOf(each, name) && !isCaller(env, each, name));

  if (fanOut && !isCalling && !state.options.has('filter')) {
    const chosen = fanOut.filters && others.filter(selectedBy(fanOut.filters, project));
    // A script that does more than fan out is run as written, and reaches the members itself.
    if (!chosen?.length) return run(state, name, args, [project]);
    for (const [each, projects] of [
      [`pre${name}`, [project]],
      [name, chosen],
      [`post${name}`, [project]],
    ] as const) {
      if (each === name || scriptText(project, each) !== undefined)
        await run(state, each, each === name ? args : [], projects);
    }
  } else if (others.length > 0) {
    await run(state, name, args, others);
  } else if (having.some((each) => isCaller(env, each, name))) {
    throw new BuildError(`The script ${name} has started this tsbt, so running it again would never end.`, {
      hint: 'Have the script name a task instead, as in "tsbt compile".',
    });
  } else {
    throw new UsageError(`None of the chosen projects has a script named ${name}.`);
  }
}

function projectsWith(state: State, { project, name }: TypedScript): Project[] {
  const text = { key: scriptNamed(name).key.info, project: project.id, configuration: null, task: undefined };
  return findTargets(state, text).flatMap(({ scope }) => state.build.findProject(scope.project) ?? []);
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
