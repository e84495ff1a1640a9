import { command, dynamicInputTask, dynamicTask, files, isKey, keyOf, mapTask, onDemand, Parser } from 'tsbt';
import { parsers, quoteWord, setting, task } from 'tsbt';
import type { Build, Command, Definition, DefinitionContext, Definitions, KeyInfo, Node, Project } from 'tsbt';
import type { ScopedKey, State, Task } from 'tsbt';
import { update } from '../workspace/index.ts';
import { guestFor } from './guest.ts';
import { staysHere } from './overrides.ts';

/** Runs a task in its own build. A cached task here that reads it depends on its outputs, as on those of any other. */
function forwarded(build: Build, there: Task<unknown>): Task<unknown> {
  const work = task({}, (_, context) => guestFor(build, context.state).run(there, context), { tags: { all: 0 } });
  const outputs = files(mapTask({ work }, (found) => found.work.outputs));
  return mapTask({ work, outputs }, (found) => found.work.value);
}

/** Checks and completes arguments as the task itself does, and gives their text. */
function argumentsOf({ graph }: Build, node: Node): Parser<string> {
  const parser = graph.parserOf(node);
  return new Parser(parser.usage, (reading, offset) => {
    const read = parser.step(reading, offset);
    return read && { value: reading.line.slice(offset, read.offset), offset: read.offset };
  });
}

function mirrorKey(standIn: Project, build: Build, project: Project, { scope, key }: ScopedKey): Definition {
  const axes = { configuration: scope.configuration, task: scope.task };
  const [here, there] = [keyOf(key, { ...axes, project: standIn }), keyOf(key, { ...axes, project })];
  // Only when it is needed, since finding a node may link it.
  const node = (): Node => build.graph.find({ ...scope, project: project.id }, key)!;
  if (there.kind === 'setting') return here.set(setting({}, () => node().value));
  if (there.kind === 'task') return here.set(dynamicTask({}, () => forwarded(build, there)));
  const text = argumentsOf(build, node());
  return here.set(dynamicInputTask({ text }, (given) => forwarded(build, there.toTask(given.text))));
}

/** Gives a stand-in all that its project sees there, so that nothing of this build's `ThisBuild` shows through. */
function mirrorProject(standIn: Project, isKnown: (key: KeyInfo) => boolean): Definition[] {
  if (!standIn.external) return [];
  const { build, project } = standIn.external;
  const scopes = new Set([project.id, 'ThisBuild', 'Global']);
  const seen = build.graph.entries.all.filter(
    ({ scope, key }) => scopes.has(scope.project) && !staysHere(key) && isKnown(key),
  );
  const textOf = ({ scope, key }: ScopedKey): string => [scope.configuration?.name, scope.task?.id, key.id].join('/');
  const distinct = new Map(seen.map((entry) => [textOf(entry), entry]));
  return onDemand([...distinct.values()].map((entry) => mirrorKey(standIn, build, project, entry)));
}

/** The definitions of the stand-ins. Another build's own keys would shadow names here, so they count only if declared here too. */
export function mirror({ externalProjects, exports }: DefinitionContext): Definitions {
  const declared = new Map(
    exports.flatMap((each) => Object.values(each).filter(isKey)).map(({ info }) => [info.id, info]),
  );
  const isKnown = (key: KeyInfo): boolean => key.builtIn || declared.get(key.id)?.kind === key.kind;
  // One install serves all the projects of a build.
  const projects = [...new Map(externalProjects.map((each) => [each.external?.build, each])).values()];
  return [
    externalProjects.map((standIn) => mirrorProject(standIn, isKnown)),
    update.set(update.dependsOn(update.all({ projects }))),
  ];
}

/** For `<stand-in>/<word>` that is no key here: the key or script of that name in the other build. */
export function commandFor(word: string, state: State): Command | undefined {
  const standIn = state.build.externalProjects.find(({ id }) => word.startsWith(`${id}/`));
  if (!standIn?.external) return undefined;
  const { build, project } = standIn.external;
  const own = quoteWord(project.id + word.slice(standIn.id.length));
  const run = async (state: State, text: string): Promise<void> => {
    const there = await guestFor(build, state).stateFor(state, state.signal);
    await there.execute(`${own} ${text}`);
  };
  return command(word, `Runs ${own} in the build of ${standIn.id}.`, parsers.rest('<arguments>'), run, {
    optionsOnly: true,
  });
}
