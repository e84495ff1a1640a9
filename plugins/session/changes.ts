import {
  BuildError,
  describeError,
  listWords,
  showKey,
  showPath,
  UsageError,
  type SessionEntry,
  type State,
} from 'tsbt';
import { asJson, formatTable } from '../basics/index.ts';
import { readersByLabel } from '../inspect/index.ts';
import { warnOfUnread } from '../unused/index.ts';
import { readEntry } from './assignment.ts';
import { save } from './saved.ts';

/** A session that cannot be applied fails the command. The build itself is still loaded. */
function apply(state: State, session: readonly SessionEntry[]): State {
  try {
    return state.withSession(session);
  } catch (error) {
    throw new BuildError(describeError(error, state.host.cwd).join('\n'), { hint: 'Nothing was changed.' });
  }
}

function some(labels: readonly string[]): string {
  return labels.length > 5
    ? `${labels.slice(0, 4).join(', ')} and ${labels.length - 4} more`
    : listWords(labels, 'and');
}

function report(state: State, { definitions }: SessionEntry): void {
  const defined = state.build.graph.entries.all.filter((entry) =>
    entry.definitions.some(({ definition }) => definitions.includes(definition)),
  );
  const labels = defined.map(({ scope, key }) => showKey(scope, key));
  const readers = readersByLabel(state);
  const affected = new Set(labels);
  for (const label of affected)
    for (const { scope, key } of readers.get(label) ?? []) affected.add(showKey(scope, key));
  const others = [...affected].slice(labels.length);
  state.log.info(
    `Defined ${some(labels) || 'nothing'}. ${others.length > 0 ? `That affects ${some(others)}.` : 'No other key is affected.'}`,
  );
}

/** Does a `set` command. */
export async function set(state: State, text: string): Promise<State> {
  if (text === '') throw new UsageError('set expects <key> := <expression>.', { hint: 'See: help set' });
  const { session } = state.build;
  const entry = await readEntry(state, text, session.length);
  const next = apply(state, [...session, entry]);
  report(next, entry);
  await warnOfUnread(next, ({ definition }) => entry.definitions.includes(definition));
  return next;
}

/** What a `session` command asks for. */
export type SessionRequest =
  | { readonly action: 'list' | 'clear' | 'save'; readonly json: boolean }
  | { readonly action: 'remove'; readonly ranges: string };

function numbersIn(ranges: string, count: number): number[] {
  return ranges.split(/[\s,]+/).flatMap((range) => {
    const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (first >= 1 && first <= last && last <= count)
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    throw new UsageError(
      `"${range}" is no number or range in the session, which has ${count} setting${count === 1 ? '' : 's'}.`,
      {
        hint: 'Write numbers from "session list", as in: session remove 1,3-5',
      },
    );
  });
}

const secretKeyOf = ({ definitions }: SessionEntry): string | undefined =>
  definitions.find(({ key }) => key.redact)?.key.name;

function shownText(entry: SessionEntry): string {
  const key = secretKeyOf(entry);
  return key === undefined ? entry.text : `${key} <hidden>`;
}

function saveSession(state: State, unsaved: readonly SessionEntry[]): State {
  for (const key of new Set(unsaved.flatMap((entry) => secretKeyOf(entry) ?? []))) {
    state.log.warn(`${key} holds secrets, and is not saved. Set it in global.ts in tsbt's home folder.`);
  }
  const kept = unsaved.filter((entry) => !secretKeyOf(entry));
  if (kept.length === 0) return state;
  const file = showPath(save(state, kept), state.host.cwd);
  state.log.info(`Saved ${kept.length} setting${kept.length === 1 ? '' : 's'} in ${file}.`);
  return state.withSession(
    state.build.session.map((entry) => (kept.includes(entry) ? { ...entry, isSaved: true } : entry)),
  );
}

/** Does a `session` command. */
export function changeSession(state: State, request: SessionRequest): State {
  const { session } = state.build;
  const unsaved = session.filter(({ isSaved }) => !isSaved);
  const without = (entries: readonly unknown[]): State =>
    apply(
      state,
      session.filter((entry) => !entries.includes(entry)),
    );
  if (request.action === 'remove')
    return without(numbersIn(request.ranges, unsaved.length).map((number) => unsaved[number - 1]));
  if (request.action === 'clear') return without(unsaved);
  if (request.action === 'list' && request.json)
    state.print(
      asJson(
        unsaved.map((entry) => ({ project: entry.project, set: shownText(entry) })),
        2,
      ),
    );
  else if (unsaved.length === 0) state.log.info('Nothing has been set and not saved.');
  else if (request.action === 'list') {
    state.print(
      formatTable(
        unsaved.map((entry, index) => [`${index + 1}.`, entry.project, shownText(entry)]),
        state.host.stdout,
      ),
    );
  } else return saveSession(state, unsaved);
  return state;
}
