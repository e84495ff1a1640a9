import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  BuildError,
  isBuildError,
  isRecord,
  LoadError,
  readJson,
  readText,
  rewriteText,
  type SessionEntry,
  type State,
} from 'tsbt';
import { readEntry } from './assignment.ts';
import { savedFileName } from './keys.ts';

const formatVersion = 1;

/** One saved `set` command. */
interface Saved {
  readonly project: string;
  readonly set: string;
}

const isSaved = (value: unknown): value is Saved =>
  isRecord(value) && typeof value['project'] === 'string' && typeof value['set'] === 'string';

function readSaved(file: string, options?: { comments: boolean }): Record<string, unknown> & { settings: Saved[] } {
  const stored =
    existsSync(file) && readText(file).trim() ? readJson(file, options) : { version: formatVersion, settings: [] };
  const wrong = (message: string): BuildError => new BuildError(message, { position: { file } });
  if (!isRecord(stored) || typeof stored['version'] !== 'number')
    throw wrong('Expected an object with "version" and "settings".');
  if (stored['version'] > formatVersion)
    throw wrong(`This file has format ${stored['version']}, and needs a newer tsbt.`);
  const { settings } = stored;
  if (Array.isArray(settings) && settings.every(isSaved)) return { ...stored, settings };
  throw wrong('"settings" must be a list of objects with the strings "project" and "set".');
}

/** A state whose session starts with what the file holds now. */
export async function withSaved(start: State): Promise<State> {
  const { build } = start;
  const file = join(build.root, savedFileName);
  const entries: SessionEntry[] = [];
  // Deleting the last entry leaves a comma. Saving reads strictly, since it would lose a comment.
  for (const { project: id, set } of readSaved(file, { comments: true }).settings) {
    try {
      const project = id === '.' ? build.rootProject : build.findProject(id);
      if (!project) throw new BuildError(`There is no project named ${id}.`);
      entries.push(await readEntry(start.with({ project }), set.trim(), entries.length, file));
    } catch (error) {
      if (!isBuildError(error)) throw error;
      throw new LoadError([
        new BuildError(`In "set ${set}": ${error.message}`, {
          position: { file },
          hint: 'Correct or remove that entry.',
        }),
      ]);
    }
  }
  return start.withSession([...entries, ...build.session.filter((entry) => !entry.isSaved)]);
}

/** Adds entries to the file, keeping all that it holds. Gives the file's path. */
export function save({ build }: State, entries: readonly SessionEntry[]): string {
  const file = join(build.root, savedFileName);
  const stored = readSaved(file);
  // The root's id may be its folder's name, which differs between checkouts.
  const added = entries.map(({ project, text }) => ({
    project: project === build.rootProject.id ? '.' : project,
    set: text,
  }));
  rewriteText(file, `${JSON.stringify({ ...stored, settings: [...stored.settings, ...added] }, undefined, 2)}\n`);
  return file;
}
