import { join } from 'node:path';
import {
  BuildError,
  findTargets,
  flattenDefinitions,
  Global,
  isBuildError,
  isComputation,
  keyOf,
  keyParser,
  ThisBuild,
  UsageError,
} from 'tsbt';
import type { Definition, KeyInfo, ResolvedScope, SessionEntry, State } from 'tsbt';
import { splitAssignment } from './code-line.ts';
import { evaluate } from './expression.ts';

function scoped(
  { build }: State,
  key: KeyInfo,
  { project, configuration, task }: ResolvedScope,
): ReturnType<typeof keyOf> {
  const place = project === 'Global' ? Global : project === 'ThisBuild' ? ThisBuild : build.findProject(project);
  return keyOf(key, { project: place, configuration: configuration ?? null, task: task ?? null });
}

/** A key of any kind and type, as the operators see it. The value is checked here, since no compiler has seen it. */
interface Assignable {
  readonly name: string;
  set(value: unknown): Definition;
  update(change: (previous: unknown) => unknown): Definition;
  append?(...items: unknown[]): Definition;
  remove?(...items: unknown[]): Definition;
}

function define(key: Assignable, operator: string, value: unknown): Definition {
  if (operator === ':=') return key.set(value);
  if (operator === '~=') {
    if (typeof value !== 'function') throw new BuildError('~= takes a function of the previous value.');
    return key.update((previous) => value(previous));
  }
  const items: unknown = operator.length === 3 ? value : [value];
  if (!Array.isArray(items))
    throw new BuildError(`${operator} takes a list.`, { hint: `For one item, write ${operator.slice(1)}.` });
  return operator.startsWith('+') ? key.append!(...items) : key.remove!(...items);
}

const typeOf = (value: unknown): string =>
  Array.isArray(value) ? 'a list' : `${typeof value === 'object' ? 'an' : 'a'} ${typeof value}`;

async function readDefinitions(state: State, text: string, label: string): Promise<Definition[]> {
  const parts = splitAssignment(text);
  if (!parts) {
    const { value } = await evaluate(state, text, label);
    try {
      return flattenDefinitions(value);
    } catch (error) {
      throw isBuildError(error) ? new UsageError(error.message, { hint: 'Write: set <key> := <expression>' }) : error;
    }
  }
  const { every, keyText, operator, expression } = parts;
  if (expression === '') throw new UsageError(`set expects an expression after ${operator}.`);
  const typed = keyParser(state).parse(keyText, 'set');
  const { key } = typed;
  const { value } = await evaluate(state, expression, label);
  const [current] = findTargets(state, typed, { aggregate: false });
  const previous = current?.node.value;
  if (
    operator === ':=' &&
    ![previous ?? undefined, value ?? undefined].includes(undefined) &&
    !isComputation(value) &&
    typeOf(previous) !== typeOf(value)
  ) {
    state.log.warn(`${current?.label} was ${typeOf(previous)}, and is now ${typeOf(value)}.`);
  }
  const own = current?.scope ?? {
    project: typed.project ?? state.project.id,
    configuration: typed.configuration ?? undefined,
    task: typed.task,
  };
  const everywhere = state.build.graph.entries.of(key).map(({ scope }) => scope);
  return (every ? (everywhere.length > 0 ? everywhere : [{ project: 'Global' }]) : [own]).map((scope) =>
    define(scoped(state, key, scope), operator, value),
  );
}

/** Turns what follows `set` into definitions. `index` is their place in the session, and `file` where they were saved. */
export async function readEntry(state: State, text: string, index: number, file?: string): Promise<SessionEntry> {
  if (text.includes('\uFFFD')) throw new UsageError('This is not valid UTF-8.', { hint: 'Save the file as UTF-8.' });
  const label = `set ${index + 1}`;
  const position = { file: file ?? join(state.build.root, `<${label}>`) };
  const definitions = (await readDefinitions(state, text, label)).map((definition) => ({ ...definition, position }));
  return { project: state.project.id, definitions, text, isSaved: file !== undefined };
}
