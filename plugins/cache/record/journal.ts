import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { relativePath, writeAtomically, type Build, type Project } from 'tsbt';
import type { Authorship } from '../../../toolkit/files/ownership.ts';
import { hashText } from '../file/hash.ts';
import { signatureOf, statIfPresent } from '../file/stamp.ts';
import { trackedFile } from '../file/tracked-file.ts';
import { placesOf } from '../fingerprint/places.ts';
import { isIntact, type Output } from '../output/output.ts';
import { gitViewOf } from '../output/rescue.ts';
import { seal, unseal } from '../sealed-line.ts';
import { recordOfOutputs, type RunRecord } from './record.ts';
import { visits } from './visits.ts';

// Records lie under `target/`, by the name of a project, and so are lost when that is deleted or the project renamed. For
// those cases, each checkout also has a journal in the home folder: a line for each change to a task's outputs.

/** Starts a line. `task` is the task's id without its project's, which a new name does not change. */
type Head = readonly [directory: string, project: string, task: string, keyName: string];
type Row = readonly [path: string, state: string, mode: number, size: number, authorship?: Authorship | null];

/** By a project's folder and then by head, the last line's rows as they are stored. */
type Lines = Map<string, Map<string, string>>;

/** What a task with no record has left here. */
export interface Remains {
  /** The id that the task has now. */
  readonly id: string;
  readonly keyName: string;
  readonly outputs: () => Output[];
}

/** The journal is written anew without its outdated lines whenever it grows past a multiple of this. */
const compactionStep = 2 * 1024 * 1024;

/** A journal that has not been written for this long is taken to be that of a checkout which is gone. */
const abandonedAfter = 90 * 24 * 60 * 60 * 1000;

const journalOf = ({ root }: Build, home: string): string => join(home, 'journals', 'v1', hashText(root));
const prefixOf = ({ isRoot, id }: Project): string => (isRoot ? '' : id);
let latest: { readonly signature: string; readonly lines: Lines } | undefined;

function readLines(path: string): Lines {
  const stats = statIfPresent(statSync, path);
  const signature = `${path} ${signatureOf(stats)}`;
  if (latest?.signature === signature) return latest.lines;
  const lines: Lines = new Map();
  try {
    for (const line of stats ? readFileSync(path, 'utf8').split('\n') : []) {
      const [head = '', rows = ''] = line.split('\t');
      const [directory] = unseal<Head>(head) ?? [];
      if (directory !== undefined) lines.set(directory, (lines.get(directory) ?? new Map()).set(head, rows));
    }
  } catch {
    // It was deleted just now, or cannot be read.
  }
  latest = { signature, lines };
  return lines;
}

/** The line that says what a task's outputs now are. */
export function journalLine(
  build: Build,
  project: Project,
  id: string,
  keyName: string,
  outputs: readonly Output[],
): string {
  const places = placesOf(build);
  const directory = relativePath(build.root, project.directory);
  const head: Head = [directory, project.id, id.slice(prefixOf(project).length), keyName];
  const rows = outputs.map(({ file, state, mode, size, authorship }): Row => [
    places.pathOf(file),
    state,
    mode,
    size,
    authorship,
  ]);
  return `\n${seal(head)}\t${seal(rows)}`;
}

/** Makes way for a new journal, which is rare enough to be the time for deleting old ones. */
function prepareFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const path of readdirSync(folder).map((name) => join(folder, name))) {
    if (Date.now() - (statIfPresent(statSync, path)?.mtimeMs ?? Infinity) > abandonedAfter)
      rmSync(path, { force: true });
  }
}

/** Adds lines to a checkout's journal. */
export function addToJournal(build: Build, home: string, lines: readonly string[]): void {
  const text = lines.join('');
  const path = journalOf(build, home);
  if (!existsSync(path)) prepareFolder(dirname(path));
  appendFileSync(path, text, { mode: 0o600 });
  const { size } = statSync(path);
  if (Math.floor(size / compactionStep) === Math.floor((size - Buffer.byteLength(text)) / compactionStep)) return;
  const current = [...readLines(path).values()].flatMap((byHead) => [...byHead]);
  writeAtomically(path, current.map(([head, rows]) => `\n${head}\t${rows}`).join(''), { mode: 0o600 });
}

/**
 * What the journal says of a project's tasks, also under names that the project no longer has. The folder may since have
 * been cloned anew, so a file counts only if it is exactly as the task left it, and git does not keep it.
 */
export function remainsIn(build: Build, project: Project): Remains[] {
  const visit = visits.get(build);
  const lines = visit && readLines(journalOf(build, visit.home));
  if (!visit || !lines?.size) return [];
  const places = placesOf(build, visit.home);
  const isLeft = (output: Output): boolean => isIntact(output, places) && !gitViewOf(build).isTracked(output.file.path);
  return [...(lines.get(relativePath(build.root, project.directory)) ?? [])].flatMap(([head, rows]) => {
    const [, owner = '', task = '', keyName = ''] = unseal<Head>(head) ?? [];
    // Several projects may share a folder.
    if (owner !== project.id && build.findProject(owner)?.directory === project.directory) return [];
    const outputs = (): Output[] =>
      (unseal<Row[]>(rows) ?? [])
        .map(([path, state, mode, size, authorship]) => ({
          file: trackedFile(places.localPath(path)),
          state,
          mode,
          size,
          authorship: authorship ?? undefined,
        }))
        .filter(isLeft);
    return { id: prefixOf(project) + task, keyName, outputs };
  });
}

/** For a task with no record, one that knows of nothing but the outputs that it has left, if it has left any. */
export function recordOfRemains(build: Build, project: Project, id: string, key: string): RunRecord | undefined {
  const all = remainsIn(build, project).flatMap((each) => (each.id === id ? each.outputs() : []));
  if (all.length === 0) return undefined;
  const outputs = [...new Map(all.map((output) => [output.file, output])).values()];
  return recordOfOutputs({ key, project: project.id, status: 'lost', time: 0 }, outputs);
}
