import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync, type Stats } from 'node:fs';
import { isOutOfDescriptors } from 'tsbt';
import { hashPieces, hashText } from './hash.ts';
import { pieceSize, readPieces } from './pieces.ts';
import { isSettled, statIfPresent, type FileTime, type Stamp } from './stamp.ts';

/** The state of a path at which there is nothing, or a link that leads nowhere. */
export const absent = 'absent';

/** The state of a file that tsbt is not allowed to read. */
export const unreadable = 'unreadable';

let era = 1;
let observations = 0;
let reads = 0;
let batches = 0;
/** The inodes that have been written over in this era, each with the last batch of writes that did. */
const replaced = new Map<number, number>();

/** In place of an era: the file has been written since the last look. */
const written = -1;

/** What another thread has seen of some files, by their slots: the era in which it looked, and the stamp. */
export interface Sightings {
  readonly files: readonly TrackedFile[];
  readonly eras: Int32Array;
  readonly stamps: Float64Array;
}

let sightings: (Sightings & { readonly era: number; readonly batch: number }) | undefined;

/** Lets sightings that are made from now on stand for looks, and gives the era to mark them with; once in an era. */
export function useSightings(coming: Sightings): number | undefined {
  if (sightings?.era === era) return undefined;
  sightings = { ...coming, era, batch: batches };
  return era;
}

/** Says that any file may have been written. What was looked at in an earlier era is looked at again when needed. */
export function beginEra(): void {
  era++;
  replaced.clear();
}

/** A moment in this process, by which looks at files are ordered. */
export interface FileMoment {
  readonly era: number;
}

/** The present moment, for `taskCache(context).read`. */
export function fileMoment(): FileMoment {
  beginEra();
  return { era };
}

/**
 * Says that only these files are being written or deleted, which spares most others from another look. Any path that
 * led to one of them, to a folder or to nothing may now lead elsewhere.
 */
export function noteWrites(files: Iterable<TrackedFile>): void {
  batches++;
  for (const file of files) {
    replaced.set(file.ino, batches);
    file.era = written;
  }
}

/** How many times this process has had to read a file to learn its state. */
export function readCount(): number {
  return reads;
}

/** A counter that orders the changes that this process has noticed; compare it with `TrackedFile.noticedAt`. */
export function observationCount(): number {
  return observations;
}

/** What this process knows of one path. It reads the content again only when `stat` shows a difference. */
export class TrackedFile {
  readonly path: string;
  /** The hash of the content, with `x` added if it is executable; of a folder, `/` and the hash of its names. */
  state = absent;
  /** Where the path points, if it is a link. All other fields describe what it leads to. */
  link: string | undefined = undefined;
  dev = 0;
  ino = 0;
  size = 0;
  ctime = 0;
  mode = 0;
  /** The {@link observationCount} when the file was last found to have been written, even with the same content. */
  noticedAt = 0;
  /** The era of the last look at it. */
  era = 0;
  /** Its place among the {@link Sightings}, if they have it. */
  slot = 0;
  #batch = 0;
  #settled = false;

  constructor(path: string) {
    this.path = path;
  }

  /** The stamp that proves the state, or `undefined` while none does. */
  get stamp(): Stamp | undefined {
    return this.#settled ? [this.dev, this.ino, this.size, this.ctime, this.mode] : undefined;
  }

  /** Takes over what another process knew, to be checked at the first look. */
  seed(state: string, stamp: Stamp): void {
    if (this.#settled || this.era !== 0) return;
    [this.dev, this.ino, this.size, this.ctime, this.mode] = stamp;
    this.state = state;
    this.#settled = true;
  }

  /** The state, without another look if there was one in this era and nothing can have changed it since. */
  current(): string {
    this.ownState();
    if (this.#batch !== batches && this.#mayBeWritten()) this.look();
    return this.state;
  }

  /** Like {@link current}, where any look since a moment will do. */
  since(moment: FileMoment | undefined): string {
    return moment && this.era >= moment.era ? this.state : this.current();
  }

  /** Like {@link current}, for a task's own output, which no other task writes by way of a link. */
  ownState(): string {
    if (this.era !== era && !this.#takeSighting()) this.look();
    return this.state;
  }

  #takeSighting(): boolean {
    const { slot } = this;
    if (sightings?.era !== era || sightings.files[slot] !== this || this.era === written) return false;
    if (Atomics.load(sightings.eras, slot) !== era) return false;
    const { stamps } = sightings;
    const at = slot * 5;
    if (stamps[at + 4] === 0) {
      this.link = undefined;
      this.#vanish();
    } else {
      const isSameFile = stamps[at] === this.dev && stamps[at + 1] === this.ino && stamps[at + 4] === this.mode;
      const isUnchanged = stamps[at + 2] === this.size && stamps[at + 3] === this.ctime;
      if (!isSameFile || !isUnchanged || !this.#settled || this.link !== undefined) return false;
    }
    this.era = era;
    this.#batch = sightings.batch;
    return true;
  }

  #mayBeWritten(): boolean {
    return (
      this.ino === 0 || this.state[0] === '/' || this.link !== undefined || (replaced.get(this.ino) ?? 0) > this.#batch
    );
  }

  /**
   * Looks at the file now, and gives its bytes if it had to read them and they are few.
   * @param before a moment that has passed, by which a new file can be trusted at once
   */
  look(before?: FileTime): Buffer | undefined {
    let stats = statIfPresent(lstatSync, this.path);
    this.era = era;
    this.#batch = batches;
    this.link = undefined;
    if (stats?.isSymbolicLink()) {
      this.link = this.#readLink();
      stats = statIfPresent(statSync, this.path);
    }
    if (!stats) return this.#vanish();
    const { dev, ino, size, ctimeMs, mode } = stats;
    const same = ctimeMs === this.ctime && size === this.size && ino === this.ino && dev === this.dev;
    if (same && mode === this.mode && this.#settled) return undefined;

    // Decided before the content is read: a write that comes later must be one that the stamp would show.
    this.#settled = isSettled(dev, ctimeMs, before);
    const earlier = this.state;
    reads++;
    const bytes = this.#read(stats);
    if (!same || earlier !== this.state) this.noticedAt = ++observations;
    this.dev = dev;
    this.ino = ino;
    this.size = size;
    this.ctime = ctimeMs;
    this.mode = mode;
    return bytes;
  }

  /** Takes it that this process has just created the file, with a state and a stamp; `before` is as for `look`. */
  created(state: string, stamp: Stamp, before: FileTime): void {
    [this.dev, this.ino, this.size, this.ctime, this.mode] = stamp;
    this.state = state;
    this.link = undefined;
    this.era = era;
    this.noticedAt = ++observations;
    this.#batch = batches;
    this.#settled = isSettled(this.dev, this.ctime, before);
  }

  /** Takes it that nothing is at the path, which spares a look where its folder has just been found missing. */
  missing(): void {
    this.era = era;
    this.#batch = batches;
    this.link = undefined;
    this.#vanish();
  }

  #readLink(): string | undefined {
    try {
      return readlinkSync(this.path);
    } catch {
      return undefined;
    }
  }

  #vanish(): undefined {
    if (this.state !== absent) this.noticedAt = ++observations;
    this.state = absent;
    this.ino = this.size = this.ctime = this.mode = 0;
    this.#settled = false;
    return undefined;
  }

  #read(stats: Stats): Buffer | undefined {
    try {
      if (!stats.isFile()) {
        // Reading a pipe or a device could block for ever.
        this.state = stats.isDirectory() ? `/${hashText(readdirSync(this.path).sort().join('/'))}` : 'special';
        return undefined;
      }
      const bytes = stats.size <= pieceSize ? readFileSync(this.path) : undefined;
      const hash = bytes ? hashText(bytes) : hashPieces(readPieces(this.path));
      this.state = stats.mode & 0o100 ? `${hash}x` : hash;
      return bytes;
    } catch (error) {
      this.state = unreadable;
      this.#settled = false;
      // That says nothing of the file, and two such states must never be taken for the same content.
      if (isOutOfDescriptors(error)) {
        this.era = written;
        throw error;
      }
      return undefined;
    }
  }
}

/** The hash of the content in a regular file's state, or `undefined` for any other state. */
export function contentHash(state: string): string | undefined {
  return /^[\da-f]{32}x?$/.test(state) ? state.slice(0, 32) : undefined;
}

const tracked = new Map<string, TrackedFile>();

/** The one {@link TrackedFile} of an absolute path. All builds in a process share it. */
export function trackedFile(path: string): TrackedFile {
  let file = tracked.get(path);
  if (!file) tracked.set(path, (file = new TrackedFile(path)));
  return file;
}

/**
 * The hash of a file's content, or `undefined` if no readable file is there. Links are followed. An unchanged file
 * costs one `stat`, and an edit is seen even if it keeps the size and the modification time.
 */
export function hashFile(path: string): string | undefined {
  const file = trackedFile(path);
  file.look();
  return contentHash(file.state);
}
