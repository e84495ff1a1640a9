import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { describeError, isBuildError, relativePath, writeAtomically } from 'tsbt';
import type { Host, LoadContext, State } from 'tsbt';
import { hashText } from '../cache/index.ts';
import { forecast } from './forecast.ts';
import { install, type Order, type Outcome } from './installation.ts';
import { directReader, readRecord, recordFile, type Wanted } from './record.ts';
import { parseRequest } from './repository.ts';

/** The texts of the root's definition files that mention `localDependencies`, by file name. */
export type DefinitionTexts = ReadonlyMap<string, string>;

/** A load tries several times, and should say each thing once. */
const warned = new WeakMap<Host, Set<string>>();

/** Identifies the state of the root's definition. */
export function digestOf(texts: DefinitionTexts): string {
  return hashText(JSON.stringify([...texts]));
}

/** Each project's `localDependencies`, given in the order of the build's projects. */
export function wantedBy({ build }: State, lists: readonly (readonly string[])[]): Wanted {
  const entries = build.projects.map(({ directory }, index) => {
    const list = [lists[index] ?? []].flat();
    list.forEach(parseRequest);
    return [relativePath(build.root, directory), list] as const;
  });
  return Object.fromEntries(entries.filter(([, list]) => list.length > 0));
}

/** A build that cannot have its local dependencies still loads, with a warning. It is `update` that fails. */
async function installOrWarn(order: () => Order, context: LoadContext | State): Promise<Outcome | undefined> {
  const { host, log, signal } = context;
  const said = warned.get(host) ?? new Set();
  warned.set(host, said);
  const warn = (error: unknown): void => {
    for (const text of describeError(error, host.cwd, false)) if (said.size < said.add(text).size) log.warn(text);
  };
  try {
    const outcome = await install(order(), context);
    outcome.missing.forEach(warn);
    return outcome;
  } catch (error) {
    if (!isBuildError(error) || signal.aborted) throw error;
    return void warn(error);
  }
}

/** Installs what the build wanted when it was last loaded or, if its definition has changed, what that spells out. */
export async function installEarly(context: LoadContext, texts: DefinitionTexts): Promise<void> {
  const { root, files } = context;
  const record = readRecord(directReader, root);
  if (record?.definition === digestOf(texts)) {
    return void (await installOrWarn(() => ({ ...record, root, files }), context));
  }
  const names = (await Promise.all([...texts].map(([name, text]) => forecast(name, text)))).flat();
  const wanted: Wanted = names.length > 0 ? { '': [...new Set(names)] } : {};
  if (record || names.length > 0) await installOrWarn(() => ({ root, files, wanted, definition: '' }), context);
}

/** Installs what the loaded build wants, and loads it again if that brings other plugins than it has. */
export async function installLoaded(
  state: State,
  lists: readonly (readonly string[])[],
  { texts, plugins }: { readonly texts: DefinitionTexts; readonly plugins: readonly string[] },
): Promise<State> {
  const { root, session } = state.build;
  const outcome = await installOrWarn(
    () => ({ root, wanted: wantedBy(state, lists), definition: digestOf(texts), files: directReader }),
    state,
  );
  const now = outcome?.record.plugins.map((folder) => resolve(root, folder)) ?? plugins;
  return isDeepStrictEqual(now, plugins) ? state : state.reload(session);
}

/** Has the next load go by the definition alone: a local plugin that it no longer names may be what broke this one. */
export function distrustRecord(root: string): void {
  const record = readRecord(directReader, root);
  if (record?.definition) writeAtomically(recordFile(root), JSON.stringify({ ...record, definition: '' }));
}
