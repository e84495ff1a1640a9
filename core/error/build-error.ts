import { inspect, types } from 'node:util';
import { userPosition, type Position } from './position.ts';

// A symbol from the global registry, not `instanceof`: a plugin may have loaded a second copy of tsbt.
const brand = Symbol.for('tsbt.BuildError');

/** What a {@link BuildError} says besides its message. */
export interface BuildErrorOptions {
  /** Where the mistake is. */
  readonly position?: Position;
  /** What to try; shown on a line of its own. */
  readonly hint?: string;
  /** tsbt's exit status if this error ends the run. The default is 1. */
  readonly exitCode?: number;
  readonly cause?: unknown;
}

/** An expected failure: it is shown as a message, with no stack trace. */
export class BuildError extends Error {
  readonly position: Position | undefined;
  readonly hint: string | undefined;
  readonly exitCode: number;
  /** What went wrong, in a word. */
  readonly category: 'failure' | 'usage' | 'load' | 'interrupt' = 'failure';
  /** The separate errors that this one gathers; they are shown in its place. */
  readonly errors: readonly Error[] = [];

  constructor(message: string, { position, hint, exitCode = 1, cause }: BuildErrorOptions = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.position = position;
    this.hint = hint;
    this.exitCode = exitCode;
    Object.defineProperty(this, brand, { value: true });
  }
}

/** A command line that is not understood. The exit status is 2. */
export class UsageError extends BuildError {
  override readonly category = 'usage';

  constructor(message: string, options: BuildErrorOptions = {}) {
    super(message, { exitCode: 2, ...options });
  }
}

/** Everything that kept a build from loading. */
export class LoadError extends BuildError {
  override readonly category = 'load';
  override readonly errors: readonly Error[];

  constructor(errors: readonly Error[]) {
    const single = errors.flatMap((error) => (isBuildError(error) && error.errors.length > 0 ? error.errors : error));
    super(single.map((error) => error.message).join('\n'));
    this.errors = single;
  }
}

/** The failures that ended a run of tasks. */
export class TaskFailure extends BuildError {
  override readonly errors: readonly Error[];

  constructor(errors: readonly BuildError[]) {
    super(errors.map((error) => error.message).join('\n'), { exitCode: errors.length === 1 ? errors[0]?.exitCode : 1 });
    this.errors = errors;
  }
}

/** The user cancelled the command. It is the `reason` of the command's signal. */
export class Interrupt extends BuildError {
  override readonly category = 'interrupt';
  /** The signal to pass on to child processes. */
  readonly signal: NodeJS.Signals;

  constructor(signal: NodeJS.Signals = 'SIGINT') {
    super('Interrupted.', { exitCode: 130 });
    this.signal = signal;
  }
}

/** Whether a value is a {@link BuildError} of this or any other copy of tsbt. */
export function isBuildError(value: unknown): value is BuildError {
  return typeof value === 'object' && value !== null && brand in value;
}

/** Whatever was thrown, as an `Error`. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown;
  return new BuildError(typeof thrown === 'string' ? thrown : inspect(thrown));
}

/** Says whose code threw. The position is the throwing line if a user wrote it, else `fallback`. */
export function blame(subject: string, thrown: unknown, fallback?: Position): BuildError {
  const error = toError(thrown);
  const known = isBuildError(error) ? error : undefined;
  if (known && (known.category !== 'failure' || known.errors.length > 0)) return known;
  return new BuildError(`${subject}: ${error.message}`, {
    position: known?.position ?? userPosition(error) ?? fallback,
    hint: known?.hint,
    exitCode: known?.exitCode,
    cause: error,
  });
}
