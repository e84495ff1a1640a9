import { existsSync, statSync } from 'node:fs';
import { dirname, isAbsolute, resolve, sep } from 'node:path';
import { expandPatterns, filePatterns, inputsOf, isInside, showPath, type LogLevel, type Node } from 'tsbt';
import { isWrittenSince } from './file/file-clock.ts';
import { hashText } from './file/hash.ts';
import { pendingAmong, writePending, type FileContent } from './file/writing.ts';
import type { FileTime } from './file/stamp.ts';
import { absent, observationCount, trackedFile, type FileMoment, type TrackedFile } from './file/tracked-file.ts';
import { Attribution } from './output/attribution.ts';
import type { EarlierOutputs } from './output/earlier-outputs.ts';
import { pathsBelow, type OutputGlobs } from './output/output-globs.ts';
import { folderState, outputAt, type Output } from './output/output.ts';
import type { Standing } from './reason/difference.ts';
import type { Area } from './record/intent.ts';
import { isRecordFile } from './record/record-file.ts';
import type { Product } from './record/record.ts';
import { memoryLimit } from './store/entry.ts';
import type { FileChanges, TaskCache } from './task-cache.ts';

/** What a body has left on disk. */
export interface Harvest {
  readonly outputs: readonly Output[];
  /** The contents of the outputs end to end, if they are small and were all read just now. */
  readonly contents: Buffer | undefined;
  readonly reads: Map<TrackedFile, string>;
}

/** Notes what is about to be written: see `Intent`. */
export type Announce = (files: readonly Pick<Output, 'file' | 'state'>[], area?: Area) => void;

const longestLog = 8_000_000;

/** The folder that changed when a file was deleted. */
function nearestFolder({ path }: TrackedFile): TrackedFile {
  const folder = trackedFile(dirname(path));
  return folder.current() === absent && folder.path !== path ? nearestFolder(folder) : folder;
}

/** The strings in a value, however deep. */
function textsIn(value: unknown, found: string[] = [], seen = new Set<unknown>()): string[] {
  if (typeof value === 'string') found.push(value);
  else if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value) && !seen.has(value)) {
    seen.add(value);
    for (const part of value instanceof Map || value instanceof Set ? value : Object.values(value))
      textsIn(part, found, seen);
  }
  return found;
}

/** Watches one run of a cached task's body: what it logs, reads and writes, and whether its inputs hold still. */
export class BodyRun implements TaskCache {
  readonly changes: FileChanges | undefined;
  fingerprint?: string;
  /** What it has logged, as it was. */
  readonly log: Product['log'][number][] = [];
  /** The environment variables that it has said it read. */
  readonly variables = new Set<string>();
  /** Why the result must not be used again. */
  discarded: string | undefined;
  readonly #standing: Standing;
  readonly #globs: OutputGlobs;
  /** Each with the moment by which it had been read, if that is known. */
  readonly #read = new Map<TrackedFile, FileMoment | undefined>();
  /** What `write` has created, for as long as the file keeps the `noticedAt` that it got then. */
  readonly #created = new Map<TrackedFile, { readonly bytes: Uint8Array; readonly noticedAt: number }>();
  readonly #clock: () => FileTime;
  readonly #announce: Announce;
  readonly #announced = new Set<TrackedFile>();
  readonly #overwritten = new Set<TrackedFile>();
  readonly #written = new Set<TrackedFile>();
  /** The paths whose content the body has given to `write`. */
  readonly #given = new Set<string>();
  readonly #earlier: EarlierOutputs;
  readonly #attribution: Attribution;
  readonly #observations: number;
  readonly #startedAt: FileTime;
  #logged = 0;

  constructor(
    standing: Standing,
    globs: OutputGlobs,
    earlier: EarlierOutputs,
    changes: FileChanges | undefined,
    clock: () => FileTime,
    announce: Announce,
  ) {
    this.changes = changes;
    this.#standing = standing;
    this.#globs = globs;
    this.#earlier = earlier;
    this.#attribution = new Attribution(standing, globs, earlier);
    this.#announce = announce;
    if (!globs.isEmpty) announce([], this.#area());
    this.#observations = observationCount();
    this.#clock = clock;
    this.#startedAt = clock();
  }

  #area(): Area {
    const { subject, fingerprint, survey } = this.#standing;
    const { places } = survey;
    const folders = new Set(Array.from(fingerprint.files.keys(), ({ path }) => dirname(path)));
    return {
      directory: places.portablePath(subject.project.directory),
      globs: this.#globs.texts.map((glob) => places.portableText(glob)),
      strangers: Array.from(this.#attribution.strangers, (file) => places.pathOf(file)),
      sourceFolders: Array.from(folders, (folder) => places.portablePath(folder)),
    };
  }

  #filesAt(paths: Iterable<string>): TrackedFile[] {
    const { directory } = this.#standing.subject.project;
    return Array.from(typeof paths === 'string' ? [paths] : paths, (path) => {
      const isPlain = sep === '/' && isAbsolute(path) && !/\/\.{0,2}(?:\/|$)/.test(path);
      return trackedFile(isPlain ? path : resolve(directory, path));
    });
  }

  readonly read = (paths: Iterable<string>, readAt?: FileMoment): void => {
    for (const file of this.#filesAt(paths)) this.#read.set(file, this.#read.has(file) ? undefined : readAt);
  };
  readonly write = (files: Iterable<FileContent>): void => {
    const all = [...files];
    for (const { path } of all) this.#given.add(path);
    const pending = pendingAmong(all).map((each) => ({
      ...each,
      file: trackedFile(each.path),
      state: hashText(each.bytes),
    }));
    if (pending.length === 0) return;
    const replaced = pending.flatMap(({ file, isNew }) => (isNew ? [] : file));
    for (const file of replaced) file.look();
    // What this run has written already needs no copy.
    this.#earlier.keepCopies(
      'writing',
      replaced.filter((file) => !this.#overwritten.has(file)),
    );
    for (const { file } of pending) this.#overwritten.add(file);
    // Whatever else is written over may be a source.
    const own = pending.filter(({ file, isNew }) => isNew || this.#standing.last?.outputFiles.has(file));
    this.#announce(own);
    for (const { file } of own) this.#announced.add(file);
    const stamps = writePending(pending);
    const now = this.#clock();
    for (const [index, { file, state, bytes }] of pending.entries()) {
      const stamp = stamps[index];
      if (!stamp) continue;
      file.created(state, stamp, now);
      this.#created.set(file, { bytes, noticedAt: file.noticedAt });
    }
  };
  readonly readEnv = (names: Iterable<string>): void => {
    for (const name of typeof names === 'string' ? [names] : names) this.variables.add(name);
  };
  readonly wrote = (paths: Iterable<string>): void => {
    for (const file of this.#filesAt(paths)) this.#written.add(file);
  };
  readonly discard = (reason: string): void => void (this.discarded ??= reason);

  /** Keeps a message for a later restore to repeat. */
  logged(level: LogLevel, message: string): void {
    if (level === 'debug' || this.#logged > longestLog) return;
    // An empty message takes memory too.
    this.#logged += message.length + 50;
    const isCut = this.#logged > longestLog;
    this.log.push(isCut ? ['info', 'The rest of the log was too long to keep.'] : [level, message]);
  }

  /** Whether a path is that of a file under `target/` which the body has written, as a generator's is. */
  #isNewInTarget(path: string): boolean {
    const { survey, values } = this.#standing;
    if (!path.startsWith(survey.state.build.targetRoot + sep) || !existsSync(path)) return false;
    const stats = statSync(path);
    if (!stats.isFile() || stats.ctimeMs < this.#startedAt.time) return false;
    // A coarse clock cannot tell its file from one that an input wrote a moment before.
    return stats.ctimeMs > this.#startedAt.time || !textsIn(values).includes(path);
  }

  /** Counts the paths in a value as outputs, if they lie in the task's own folder or are new under `target/`. */
  returned(value: unknown, directory: () => string): void {
    // Asking for the folder creates it.
    const isOwn = (path: string): boolean =>
      path.includes(`${sep}tasks${sep}`) && isAbsolute(path) && isInside(directory(), path);
    this.wrote(textsIn(value).filter((path) => isOwn(path) || this.#isNewInTarget(path)));
  }

  /** Counts what it has given to `write` as outputs. A body that fails may not have got as far as naming them. */
  failed(): void {
    for (const file of this.#announced) this.#written.add(file);
  }

  /** Whether the body has named a file as an output, or the task declares it. */
  claims(file: TrackedFile): boolean {
    return this.#written.has(file) || this.#globs.has(file.path);
  }

  /** Whether the body has named a file as one that it read. */
  hasRead(file: TrackedFile): boolean {
    return this.#read.has(file);
  }

  /** Looks at all that the body may have written or read. `now` is a moment after it ended. */
  harvest(now: FileTime): Harvest {
    const { fingerprint, survey } = this.#standing;
    const bytes = new Map<TrackedFile, Uint8Array | undefined>();
    let held = 0;
    const look = (file: TrackedFile): void => {
      if (bytes.has(file) || isRecordFile(file.path)) return;
      const created = this.#created.get(file);
      const read = file.look(now) ?? (created?.noticedAt === file.noticedAt ? created.bytes : undefined);
      held += file.size;
      bytes.set(file, held <= memoryLimit ? read : undefined);
    };
    const named = new Set(this.#written);
    for (const file of this.#written) {
      look(file);
      if (file.state[0] !== '/' || file.link !== undefined) continue;
      bytes.delete(file);
      for (const inner of pathsBelow(file.path).map(trackedFile)) {
        if (inner === file) look(file);
        else this.#written.add(inner);
      }
    }
    for (const path of this.#globs.scan()) look(trackedFile(path));

    const outputs: Output[] = [];
    for (const file of [...bytes.keys()].sort((a, b) => (a.path < b.path ? -1 : 1))) {
      const output = outputAt(file, survey.places);
      // A source stays a source, even if the task rewrites it: it must never be restored over, or deleted.
      if (!output || fingerprint.files.has(file)) continue;
      // An untouched file may be somebody's notes, or an output that a tool found no need to write. Either way, the
      // result holds wherever that file is the same.
      if (output.state !== folderState && this.#isStranger(file)) this.#read.set(file, undefined);
      else {
        const mention = this.#given.has(file.path) ? 'content' : named.has(file) ? 'name' : 'none';
        outputs.push({ ...output, authorship: this.#attribution.of(output, mention, this.#startedAt) });
      }
    }
    this.#attribution.withdrawUnneeded();
    const pieces = outputs.filter(({ size }) => size > 0).map(({ file }) => bytes.get(file));
    const contents = pieces.every((piece) => piece !== undefined) ? Buffer.concat(pieces) : undefined;
    const own = new Set(outputs.map(({ file }) => file));
    const reads = new Map<TrackedFile, string>();
    this.#read.forEach((readAt, file) => {
      if (!own.has(file) && !fingerprint.files.has(file)) reads.set(file, file.since(readAt));
    });
    return { outputs, contents, reads };
  }

  #isStranger(file: TrackedFile): boolean {
    const isNamed = this.#written.has(file) || this.#globs.names(file.path);
    return this.#attribution.strangers.has(file) && file.noticedAt <= this.#observations && !isNamed;
  }

  /** Discards the result if a file that it depends on has changed since the fingerprint was taken. */
  checkInputs({ reads, outputs }: Harvest): void {
    const { fingerprint, survey } = this.#standing;
    const hasMoved = (file: TrackedFile): boolean => file.noticedAt > this.#observations;
    // Being written with the same content counts too: the task may have read something else in between.
    const edited =
      [...fingerprint.files].find(([file, was]) => file.current() !== was || (hasMoved(file) && !this.claims(file))) ??
      [...reads].find(
        ([file, state]) =>
          hasMoved(file) && isWrittenSince(state === absent ? nearestFolder(file) : file, this.#startedAt),
      );
    const own = new Set(outputs.map(({ file }) => file));
    const isNew = (path: string): boolean => {
      const file = trackedFile(path);
      return !fingerprint.files.has(file) && !fingerprint.ownOutputs.has(file) && !own.has(file) && !isRecordFile(path);
    };
    const adopted = [...fingerprint.ownOutputs].find((file) => !own.has(file) && file.current() !== absent);
    if (adopted) this.discard(`${showPath(adopted.path, survey.places.root)} has gone from an output to an input`);
    const path = edited?.[0].path ?? fingerprint.listings.flatMap((listing) => this.#listAgain(listing)).find(isNew);
    if (path !== undefined) this.discard(`${showPath(path, survey.places.root)} changed while it ran`);
  }

  #listAgain(listing: Node): string[] {
    const { fingerprint, survey } = this.#standing;
    const { build } = survey.state;
    if (listing.recipe.type !== 'files') return [];
    const values = inputsOf(listing).map((input) => survey.evaluation.valueFor(input));
    const patterns = filePatterns(listing.recipe.globs, values);
    const isListed = (pattern: string): boolean => isAbsolute(pattern) && fingerprint.files.has(trackedFile(pattern));
    const { directory } = build.findProject(listing.owner.context.project) ?? build.rootProject;
    return patterns.every(isListed) ? [] : expandPatterns(directory, patterns);
  }
}
