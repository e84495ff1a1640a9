import { appendFileSync, existsSync, readFileSync, statSync, type Stats } from 'node:fs';
import { sep } from 'node:path';
import { isOutOfDescriptors, target, writeAtomically, type Build, type Project } from 'tsbt';
import type { Authorship } from '../../../toolkit/files/ownership.ts';
import { signatureOf, statIfPresent, type Stamp } from '../file/stamp.ts';
import { contentHash, trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';
import type { Output } from '../output/output.ts';
import { seal, sealJson, unseal } from '../sealed-line.ts';
import { outputsAfter, type Intent } from './intent.ts';
import { recordOfOutputs, type Facts, type RunRecord } from './record.ts';

type Row = readonly [path: string, state: string, stamp: Stamp | null];

interface StoredRecord extends Facts {
  readonly parts: readonly (readonly [string, string])[];
  readonly files: readonly Row[];
  readonly reads: readonly Row[];
  readonly outputs: readonly (readonly [...Row, mode: number, size: number, authorship?: Authorship | null])[];
}

/** A line after the record itself, for a restore that only put back its outputs. The last such line counts. */
type Amendment = Pick<StoredRecord, 'status' | 'time' | 'reason' | 'outputs'>;

/** A file is read from its end, back to the last whole record. A line that is damaged or half written is left out. */
type Line = StoredRecord | Amendment | { readonly intent: Intent };

/** A record of this many bytes is written anew rather than amended. */
const longestAmended = 128 * 1024;

const folderName = `${sep}tasks${sep}.cache`;

/** The folder of a project's records. `clean` deletes it with the rest of `tasks`. */
export function recordFolder(build: Build, project: Project): string {
  return String(build.graph.find({ project: project.id }, target.info)?.value) + folderName;
}

/** The `target` that a record lies in. */
export const targetAround = (recordFile: string): string => recordFile.slice(0, recordFile.lastIndexOf(folderName));

/** Whether a path is in a folder of records, which a wide glob may reach. */
export const isRecordFile = (path: string): boolean => path.includes(folderName + sep);

interface Loaded {
  readonly signature: string;
  readonly places: Places;
  readonly record: RunRecord | undefined;
  readonly hasRoom: boolean;
}

const loaded = new Map<string, Loaded>();

const appendLine = (path: string, line: string): void => appendFileSync(path, `\n${line}`);

function remember(path: string, stats: Stats | undefined, record: RunRecord | undefined, places: Places): void {
  loaded.set(path, {
    signature: signatureOf(stats),
    places,
    record,
    hasRoom: stats !== undefined && stats.size < longestAmended,
  });
}

function fromStored(stored: StoredRecord, places: Places): RunRecord {
  const fileOf = ([path, state, stamp]: readonly [...Row, ...unknown[]]): TrackedFile => {
    const file = trackedFile(places.localPath(path));
    // An output may have been made executable since it was written.
    if (stamp) file.seed(stamp[4] & 0o100 && state === contentHash(state) ? `${state}x` : state, stamp);
    return file;
  };
  const states = (rows: readonly Row[]): Map<TrackedFile, string> => new Map(rows.map((row) => [fileOf(row), row[1]]));
  const outputs = stored.outputs.map((row) => ({
    file: fileOf(row),
    state: row[1],
    mode: row[3],
    size: row[4],
    authorship: row[5] ?? undefined,
  }));
  const outputFiles = new Set(outputs.map(({ file }) => file));
  const { parts, files, reads } = stored;
  return { ...stored, parts: new Map(parts), files: states(files), reads: states(reads), outputs, outputFiles };
}

function parse(path: string, { mtimeMs: time }: Stats, places: Places): RunRecord | undefined {
  const lines = readFileSync(path, 'utf8').split('\n');
  const intents: Intent[] = [];
  let amendment: Amendment | undefined;
  let record: RunRecord | undefined;
  while (!record && lines.length > 0) {
    const line = unseal<Line>(lines.pop() ?? '');
    if (!line) continue;
    if ('intent' in line) intents.unshift(line.intent);
    else if ('key' in line) record = fromStored({ ...line, ...amendment }, places);
    else amendment ??= line;
  }
  const [intent] = intents;
  if (!intent) return record;
  const outputs = outputsAfter(intents, record?.outputs ?? [], places, targetAround(path));
  const unfinished = recordOfOutputs({ ...intent, status: 'interrupted', time }, outputs);
  if (!record) return unfinished;
  const { parts, files, reads, details, distrusted, postProcessed } = record;
  return { ...unfinished, parts, files, reads, details, distrusted, postProcessed };
}

/** The record in a file; the same object while the file stays the same. One that is damaged counts as none. */
export function readRecord(path: string, places: Places): RunRecord | undefined {
  const stats = statIfPresent(statSync, path);
  const signature = signatureOf(stats);
  const known = loaded.get(path);
  // What an unfinished run has left depends on more than this file.
  const isFinal = known?.record?.status !== 'interrupted';
  if (known?.signature === signature && known.places === places && isFinal) return known.record;
  let record: RunRecord | undefined;
  try {
    record = stats && parse(path, stats, places);
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    // It was deleted just now, or cannot be read.
  }
  remember(path, stats, record, places);
  return record;
}

interface RowText {
  readonly places: Places;
  readonly state: string;
  readonly ctime: number;
  readonly json: string;
}

// The same installed declarations are in the records of all projects.
const rowTexts = new WeakMap<TrackedFile, RowText>();

function rowOf(file: TrackedFile, state: string, places: Places): Row {
  return [places.pathOf(file), state, ((file.state === state || file.state === `${state}x`) && file.stamp) || null];
}

const outputRows = (outputs: readonly Output[], places: Places): StoredRecord['outputs'] =>
  outputs.map(({ file, state, mode, size, authorship }) => [...rowOf(file, state, places), mode, size, authorship]);

function readsAsJson(reads: RunRecord['reads'], places: Places): string {
  const texts: string[] = [];
  for (const [file, state] of reads) {
    const ctime = file.state === state ? (file.stamp?.[3] ?? 0) : 0;
    let text = rowTexts.get(file);
    if (text?.state !== state || text.ctime !== ctime || text.places !== places) {
      text = { places, state, ctime, json: JSON.stringify(rowOf(file, state, places)) };
      rowTexts.set(file, text);
    }
    texts.push(text.json);
  }
  return `[${texts.join()}]`;
}

/** Writes a record, with the stamps by which another process need not read its files. */
export function writeRecord(path: string, record: RunRecord, places: Places): void {
  const { parts, files, reads, outputs, outputFiles: _, ...facts } = record;
  const stored: Omit<StoredRecord, 'reads'> = {
    ...facts,
    parts: [...parts],
    files: Array.from(files, ([file, state]) => rowOf(file, state, places)),
    outputs: outputRows(outputs, places),
  };
  const line = sealJson(`${JSON.stringify(stored).slice(0, -1)},"reads":${readsAsJson(reads, places)}}`);
  // After a first run the file holds only that run's intents, and replacing it would cost far more.
  if (!loaded.get(path)?.record && existsSync(path)) appendLine(path, line);
  else writeAtomically(path, line);
  remember(path, statIfPresent(statSync, path), record, places);
}

/** Like `writeRecord`, where the record in the file differs only by a restore. Replacing a file costs far more. */
export function amendRecord(path: string, record: RunRecord, places: Places): void {
  const { status, time, reason, outputs } = record;
  if (!loaded.get(path)?.hasRoom) return writeRecord(path, record, places);
  const amendment: Amendment = { status, time, reason, outputs: outputRows(outputs, places) };
  appendLine(path, seal(amendment));
  remember(path, statIfPresent(statSync, path), record, places);
}

/** Notes what a run is about to write. From then until its record is written, the task counts as interrupted. */
export function writeIntent(path: string, intent: Intent): void {
  appendLine(path, seal({ intent } satisfies Line));
}
