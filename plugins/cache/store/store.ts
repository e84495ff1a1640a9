/** Bytes, a part at a time. Going through them may throw, which counts as their not being there. */
export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/**
 * Keeps bytes under names, each a hash in hexadecimal. A store is not trusted: it may forget anything at any time, and
 * whatever it returns is verified before it is used.
 */
export interface CacheStore {
  /** What is kept under a name, if anything. */
  get(name: string): Promise<Pieces | undefined>;
  /** Keeps bytes under a name, in place of any that were there. A reader gets all or none, also if `pieces` throws. */
  put(name: string, pieces: Iterable<Uint8Array>): Promise<void>;
}

/** A store that other machines write to as well, so that what it gives is vetted before it touches the build. */
export interface SharedStore extends CacheStore {
  /** Whether `get` may find anything. It is false once the store has been given up on. */
  readonly isReadable: boolean;
  /** Whether `put` may succeed. It is false in read-only mode, and once the store has been given up on. */
  readonly isWritable: boolean;
  /** Says that something in the store cannot be used. The user is told of the first such thing only. */
  warn(message: string): void;
}
