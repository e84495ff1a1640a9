import { appendFileSync, readdirSync, readFileSync, statSync, type Stats } from 'node:fs';
import { join, sep } from 'node:path';
import { target, writeAtomically, type Build, type LogLevel, type Project } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { statIfPresent, trackedFile, type Stamp, type TrackedFile } from '../file/tracked-file.ts';
import type { Masked } from '../fingerprint/masking.ts';
import { placesOf, type Places } from '../fingerprint/places.ts';
import type { Encoded } from '../fingerprint/value-encoding.ts';
import { adoptedAmong } from '../output/adoption.ts';
import type { Output } from '../output/output.ts';
import type { Link, Reason } from '../reason/cause.ts';
import { seal, sealJson, unseal } from '../sealed-line.ts';
import { remainsIn } from './journal.ts';

/** A task's value and log, with no path of this machine. */
export interface Product {
  readonly value: Encoded;
  readonly log: readonly (readonly [level: LogLevel, message: string])[];
}

/** The fields of a record that are stored as they are. */
interface Facts {
  readonly key: string;
  /** The id of the task's project. */
  readonly project: string;
  /** `lost` is never stored: it stands for a record that is gone, of which the journal knows the outputs. */
  readonly status: 'ran' | 'restored' | 'failed' | 'interrupted' | 'lost';
  /** When it ended, in milliseconds since 1970. */
  readonly time: number;
  readonly reason: Reason;
  /** What last made its result change. */
  readonly trail: readonly Link[];
  /** Hashes that are no part of the fingerprint, and only say what it was in an input that changed. */
  readonly details: Readonly<Record<string, string>>;
  /** Its {@link Product}, of the log only warnings and errors. There is none unless the result may be used again. */
  readonly product?: Masked;
  /** Why a result may not be used again, although the task succeeded. */
  readonly discarded?: string;
  /** A fingerprint on which the task failed when it was forced, so that a stored success proves nothing. */
  readonly distrusted?: string;
  /** The `readsHash` of its entry in the store. */
  readonly readsHash?: string;
  /** The `id` of that entry. */
  readonly entryId?: string;
  readonly valueHash: string;
  readonly outputsHash: string;
}

/** The last run or restore of a task in this checkout. It is only believed as far as the files still bear it out. */
export interface RunRecord extends Facts {
  readonly parts: ReadonlyMap<string, string>;
  readonly files: ReadonlyMap<TrackedFile, string>;
  /** The files that it was found to depend on while it ran. */
  readonly reads: ReadonlyMap<TrackedFile, string>;
  readonly outputs: readonly Output[];
  readonly outputFiles: ReadonlySet<TrackedFile>;
}

type Row = readonly [path: string, state: string, stamp: Stamp | null];

interface StoredRecord extends Facts {
  readonly parts: readonly (readonly [string, string])[];
  readonly files: readonly Row[];
  readonly reads: readonly Row[];
  readonly outputs: readonly (readonly [...Row, mode: number, size: number])[];
}

/** A line after the record itself, for a restore that only put back its outputs. The last such line counts. */
type Amendment = Pick<StoredRecord, 'status' | 'time' | 'reason' | 'outputs'>;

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
const signatureOf = (stats: Stats | undefined): string => `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;

function remember(path: string, stats: Stats | undefined, record: RunRecord | undefined, places: Places): void {
  loaded.set(path, {
    signature: signatureOf(stats),
    places,
    record,
    hasRoom: stats !== undefined && stats.size < longestAmended,
  });
}

function parse(text: string, places: Places): RunRecord | undefined {
  const [first = '', ...later] = text.split('\n');
  const whole = unseal<StoredRecord>(first);
  if (!whole) return undefined;
  const stored = { ...whole, ...unseal<Amendment>(later.at(-1) ?? '') };
  const fileOf = ([path, state, stamp]: readonly [...Row, ...unknown[]]): TrackedFile => {
    const file = trackedFile(places.localPath(path));
    if (stamp) file.seed(state, stamp);
    return file;
  };
  const states = (rows: readonly Row[]): Map<TrackedFile, string> => new Map(rows.map((row) => [fileOf(row), row[1]]));
  const outputs = stored.outputs.map((row) => ({ file: fileOf(row), state: row[1], mode: row[3], size: row[4] }));
  const outputFiles = new Set(outputs.map(({ file }) => file));
  const { parts, files, reads } = stored;
  return { ...stored, parts: new Map(parts), files: states(files), reads: states(reads), outputs, outputFiles };
}

/** The record in a file; the same object while the file stays the same. One that is damaged counts as none. */
export function readRecord(path: string, places: Places): RunRecord | undefined {
  const stats = statIfPresent(statSync, path);
  const signature = signatureOf(stats);
  const known = loaded.get(path);
  if (known?.signature === signature && known.places === places) return known.record;
  let record: RunRecord | undefined;
  try {
    record = stats && parse(readFileSync(path, 'utf8'), places);
  } catch {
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
  return [places.pathOf(file), state, (file.state === state && file.stamp) || null];
}

const outputRows = (outputs: readonly Output[], places: Places): StoredRecord['outputs'] =>
  outputs.map(({ file, state, mode, size }) => [...rowOf(file, state, places), mode, size]);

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
  writeAtomically(path, sealJson(`${JSON.stringify(stored).slice(0, -1)},"reads":${readsAsJson(reads, places)}}`));
  remember(path, statIfPresent(statSync, path), record, places);
}

/** Like `writeRecord`, where the record in the file differs only by a restore. Replacing a file costs far more. */
export function amendRecord(path: string, record: RunRecord, places: Places): void {
  const { status, time, reason, outputs } = record;
  if (!loaded.get(path)?.hasRoom) return writeRecord(path, record, places);
  const amendment: Amendment = { status, time, reason, outputs: outputRows(outputs, places) };
  appendFileSync(path, `\n${seal(amendment)}`);
  remember(path, statIfPresent(statSync, path), record, places);
}

/** The outputs in all the records of a project, less those that have become somebody's sources. */
export function outputsRecordedFor(build: Build, project: Project, keyName?: string): string[] {
  const folder = recordFolder(build, project);
  const names = statIfPresent(statSync, folder)?.isDirectory() ? readdirSync(folder) : [];
  const remains = remainsIn(build, project)
    .filter((each) => (keyName ?? each.keyName) === each.keyName && !names.includes(hashText(each.id)))
    .flatMap(({ outputs }) => outputs().map(({ file }) => file.path));
  if (names.length === 0) return [...new Set(remains)].sort();
  const places = placesOf(build);
  const records = names
    .filter((name) => /^[\da-f]+$/.test(name))
    .flatMap((name) => readRecord(join(folder, name), places) ?? [])
    .filter((record) => project.isRoot || record.project === project.id)
    .filter((record) => keyName === undefined || record.key.endsWith(`/${keyName}`));
  const paths = records.flatMap(({ outputs, files }) => {
    const adopted = adoptedAmong(outputs, files, places);
    return outputs.filter(({ file }) => !adopted.has(file)).map(({ file }) => file.path);
  });
  return [...new Set([...paths, ...remains])].sort();
}
