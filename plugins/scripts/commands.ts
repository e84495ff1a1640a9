import { command, didYouMean, Parser, parsers, UsageError, withAggregates } from 'tsbt';
import type { Command, Project, State } from 'tsbt';
import { formatTable } from '../basics/index.ts';
import { scriptsOf, scriptText } from './manifest-scripts.ts';
import { gathers, runRequest, targetsOf, type Script } from './request.ts';

/** The projects in which a script that is typed for `project` may run. `--filter` chooses from the whole build. */
function reachOf(state: State, project: Project): readonly Project[] {
  return project === state.project && state.options.has('filter') ? state.build.projects : withAggregates(project);
}

/** A package's name and a script's may both have slashes, so each is tried as the one between them. */
function readingsOf(word: string, state: State): Script[] {
  const scoped = [...word.matchAll(/\//g)].flatMap(({ index }) => {
    const project = state.build.findProject(word.slice(0, index));
    return project ? { project, name: word.slice(index + 1) } : [];
  });
  return [{ project: state.project, name: word }, ...scoped];
}

function findScript(word: string, state: State): Script | undefined {
  return (
    readingsOf(word, state).find(({ project, name }) =>
      reachOf(state, project).some((each) => scriptText(each, name) !== undefined),
    ) ??
    readingsOf(word, state).find(({ project, name }) =>
      reachOf(state, project).some((each) => gathers(state, { project: each, name })),
    )
  );
}

/** The names of the scripts that can be typed for a project. */
export function scriptNames(state: State, project = state.project): string[] {
  return [...new Set(reachOf(state, project).flatMap((each) => [...scriptsOf(each).keys()]))].sort();
}

function unknownScript(word: string, state: State): UsageError {
  const { project, name } = readingsOf(word, state).at(-1) ?? { project: state.project, name: word };
  const elsewhere = state.build.projects.find((each) => scriptText(each, name) !== undefined);
  const hint = elsewhere && `${elsewhere.id} has one: tsbt script ${elsewhere.id}/${name}`;
  return new UsageError(`There is no script named ${name} in ${project.id}.`, {
    hint: hint ?? didYouMean(name, scriptNames(state, project)) ?? 'To list the scripts, run tsbt script.',
  });
}

function listScripts(state: State): void {
  const scripts = reachOf(state, state.project).flatMap((project) =>
    [...scriptsOf(project)].map(([name, text]) => ({ project: project.id, name, text })),
  );
  const rows = scripts.map(({ project, name, text }) => [
    project === state.project.id ? name : `${project}/${name}`,
    text,
  ]);
  if (state.options.has('json')) state.print(JSON.stringify(scripts, undefined, 2));
  else if (rows.length > 0) state.print(formatTable(rows, state.host.stdout));
  else state.log.info(`There are no scripts in ${state.project.id}.`);
}

/** A leading `--` only separates, as it does for `npm run`. */
const argumentWords = parsers.words('<argument>').map((words) => (words[0] === '--' ? words.slice(1) : words));

/** The command that runs the script that a word names, if it names one. */
export function commandFor(word: string, state: State): Command | undefined {
  const script = findScript(word, state);
  if (!script) return undefined;
  const description = `Runs the ${script.name} script of package.json.`;
  return command(word, description, argumentWords, (state, args) => runRequest(state, script, args), {
    optionsOnly: true,
    targets: (state) => targetsOf(state, script),
  });
}

/** `script [<name> [<argument> ...]]`. */
export const scriptCommand = command(
  'script',
  'Runs a package.json script, even one that is named like a command or key. With no name, it lists them.',
  (state) => {
    const name = parsers.word('<name>', { suggestions: () => scriptNames(state) });
    return new Parser('[<name> [<argument> ...]]', parsers.sequence(name, argumentWords).orElse(undefined).step);
  },
  async (state, parsed) => {
    if (!parsed) return listScripts(state);
    const [word, args] = parsed;
    const script = findScript(word, state);
    if (!script) throw unknownScript(word, state);
    return runRequest(state, script, args);
  },
);
