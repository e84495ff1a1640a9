import type { LogLevel } from 'tsbt';
import type { TrackedFile } from '../file/tracked-file.ts';
import type { Masked } from '../fingerprint/masking.ts';
import type { Encoded } from '../fingerprint/value-encoding.ts';
import type { Output } from '../output/output.ts';
import type { Link, Reason } from '../reason/cause.ts';

/** A task's value and log, with no path of this machine. */
export interface Product {
  readonly value: Encoded;
  readonly log: readonly (readonly [level: LogLevel, message: string])[];
}

/** The fields of a record that are stored as they are. */
export interface Facts {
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
  /** Whether `product` is all that the store has of it, since the task logged nothing but warnings and errors. */
  readonly isWhole?: boolean;
  /** Why a result may not be used again, although the task succeeded. */
  readonly discarded?: string;
  /** A fingerprint on which the task failed when it was forced, so that a stored success proves nothing. */
  readonly distrusted?: string;
  /** The `readsHash` of its entry in the store. */
  readonly readsHash?: string;
  /** The `id` of that entry. */
  readonly entryId?: string;
  /** By portable path, the states in which a script has left outputs that it rewrote after the task. */
  readonly postProcessed?: Readonly<Record<string, string>>;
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

/** A record that knows of nothing but some outputs. */
export function recordOfOutputs(
  { key, project, status, time }: Pick<Facts, 'key' | 'project' | 'status' | 'time'>,
  outputs: readonly Output[],
): RunRecord {
  return {
    key,
    project,
    status,
    time,
    reason: { causes: [], count: 0, chain: [] },
    trail: [],
    details: {},
    valueHash: '',
    outputsHash: '',
    parts: new Map(),
    files: new Map(),
    reads: new Map(),
    outputs,
    outputFiles: new Set(outputs.map(({ file }) => file)),
  };
}
