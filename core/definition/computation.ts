import { BuildError } from '../error/build-error.ts';
import { callerPosition } from '../error/position.ts';
import type { Parser, ValueOf, Yields } from '../parser/parser.ts';
import type { TaskContext } from '../task/task-context.ts';
import { isComputation, isParser } from './recipe.ts';
import type { AnyInput, AnyInputs, Computation, Recipe, TaskOptions } from './recipe.ts';

/** How a task ended. */
export type Result<T> = { readonly ok: true; readonly value: T } | { readonly ok: false; readonly error: Error };

/** A value that is computed once, when the build loads. */
export interface Setting<T> extends Yields<T> {
  readonly kind: 'setting';
  readonly recipe: Recipe;
}

/** Work that is done when a command needs it, at most once in that command. */
export interface Task<T> extends Yields<T> {
  readonly kind: 'task';
  readonly recipe: Recipe;
  /** A task that always succeeds, with this one's value or error. */
  readonly result: Task<Result<T>>;
  /** A task that gives this one's error, and fails if this one succeeds. */
  readonly failure: Task<Error>;
  /** This task, followed by `cleanUp` whether or not it failed. */
  andFinally(cleanUp: () => unknown): Task<T>;
  /** This task, once the others have succeeded. */
  dependsOn(...tasks: Task<unknown>[]): Task<T>;
  /** This task, also run in any command in which one of the others has succeeded. */
  triggeredBy(...tasks: Task<unknown>[]): Task<T>;
}

/** A task that takes arguments from the command line. */
export interface InputTask<T> extends Yields<T> {
  readonly kind: 'input';
  readonly recipe: Recipe;
  /** The task that these arguments give. */
  toTask(args?: string): Task<T>;
  /** This task, followed by `cleanUp` whether or not it failed. */
  andFinally(cleanUp: () => unknown): InputTask<T>;
  /** This task, once the others have succeeded. */
  dependsOn(...tasks: Task<unknown>[]): InputTask<T>;
}

/** What a setting may read. */
export type SettingInputs = Readonly<Record<string, Setting<unknown>>>;
/** What a task may read. */
export type TaskInputs = Readonly<Record<string, Setting<unknown> | Task<unknown>>>;
/** What an input task may read. Parsers and other input tasks read the line in the order in which they are named. */
export type InputTaskInputs = Readonly<
  Record<string, Setting<unknown> | Task<unknown> | InputTask<unknown> | Parser<unknown>>
>;
/** The values of a set of inputs, by the same names. */
export type Values<Inputs> = { readonly [Name in keyof Inputs]: ValueOf<Inputs[Name]> };
/** The work of a task. */
export type TaskBody<Inputs, T> = (values: Values<Inputs>, context: TaskContext) => T | PromiseLike<T>;

const numbered = (inputs: readonly AnyInput[]): AnyInputs => Object.fromEntries(inputs.entries());

/** Every computation at run time. The interfaces above say which methods each kind may use, and with which types. */
export class UntypedComputation implements Computation {
  readonly kind: Computation['kind'];
  readonly recipe: Recipe;

  constructor(kind: Computation['kind'], recipe: Recipe) {
    this.kind = kind;
    this.recipe = recipe;
  }

  get [Symbol.for('tsbt.computation')](): true {
    return true;
  }

  /** A key in a template or a sum would quietly become `[object Object]`. */
  [Symbol.toPrimitive](): never {
    const name = 'key' in this.recipe ? this.recipe.key.name : 'input';
    throw new BuildError(
      `${'key' in this.recipe ? `The key ${name}` : 'A computation'} is used as if it were its value.`,
      {
        hint: `Name it as an input, as in key.from({ ${name} }, ({ ${name} }) => ...).`,
      },
    );
  }

  get result(): UntypedComputation {
    return new UntypedComputation(this.kind, { type: 'result', inputs: { task: this } });
  }

  get failure(): UntypedComputation {
    return map(this.kind, { result: this.result }, ({ result }: { result: Result<unknown> }) => {
      if (result.ok) throw new BuildError('A task that was expected to fail succeeded.');
      return result.error;
    });
  }

  andFinally(cleanUp: () => unknown): UntypedComputation {
    return new UntypedComputation(this.kind, { type: 'finally', inputs: { task: this }, cleanUp });
  }

  dependsOn(...tasks: Computation[]): UntypedComputation {
    return new UntypedComputation(this.kind, { type: 'sequential', inputs: { before: gather(tasks), task: this } });
  }

  triggeredBy(...triggers: Computation[]): UntypedComputation {
    checkInputs(numbered(triggers));
    return new UntypedComputation(this.kind, { type: 'triggered', task: this, triggers });
  }

  toTask(line = ''): UntypedComputation {
    return new UntypedComputation('task', { type: 'applied', inputs: { task: this }, line });
  }
}

/** Gives a computation its public type. The DSL's signatures make this safe, and no other code casts. */
export function typed<T>(computation: UntypedComputation): T {
  return computation as T;
}

function checkInputs(inputs: AnyInputs): AnyInputs {
  if (typeof inputs !== 'object' || inputs === null || isComputation(inputs)) {
    throw new BuildError('Inputs are named in an object, as in { name, version }.', { position: callerPosition() });
  }
  for (const [name, input] of Object.entries(inputs)) {
    if (isComputation(input) || isParser(input)) continue;
    throw new BuildError(`The input "${name}" is ${String(input)}, which is no key, computation or parser.`, {
      position: callerPosition(),
      hint: input === undefined ? 'Is it imported under the right name?' : 'A plain value can be used in the body.',
    });
  }
  return inputs;
}

function checkBody<Body>(body: Body): Body {
  if (typeof body === 'function') return body;
  throw new BuildError('A function must follow the inputs.', { position: callerPosition() });
}

/** A plain function of some inputs, which is not reported as a task of its own. */
export function map(
  kind: Computation['kind'],
  inputs: AnyInputs,
  body: (values: never) => unknown,
): UntypedComputation {
  return new UntypedComputation(kind, { type: 'map', inputs: checkInputs(inputs), body: checkBody(body) });
}

function gather(tasks: readonly Computation[]): UntypedComputation {
  return map('task', numbered(tasks), Object.values);
}

/** A computation with a body that the task engine schedules and reports. */
export function work(
  kind: Computation['kind'],
  inputs: AnyInputs,
  body: (values: never, context: TaskContext) => unknown,
  options: Pick<TaskOptions, 'position'> = {},
): UntypedComputation {
  return new UntypedComputation(kind, {
    type: 'task',
    inputs: checkInputs(inputs),
    body: checkBody(body),
    options,
    position: options.position ?? callerPosition(),
  });
}

/** A setting with no key. */
export function setting<Inputs extends SettingInputs, T>(
  inputs: Inputs,
  body: (values: Values<Inputs>) => T,
): Setting<T> {
  return typed(map('setting', inputs, body));
}

/** A task with no key. Its inputs finish first, side by side. */
export function task<Inputs extends TaskInputs, T>(
  inputs: Inputs,
  body: TaskBody<Inputs, T>,
  options?: TaskOptions<Values<Inputs>>,
): Task<T> {
  return typed(work('task', inputs, body, options));
}

/** A plain function of tasks' values. Unlike `task`, it is not scheduled, hooked or reported, and so costs next to nothing. */
export function mapTask<Inputs extends TaskInputs, T>(inputs: Inputs, body: (values: Values<Inputs>) => T): Task<T> {
  return typed(map('task', inputs, body));
}

/** An input task with no key. */
export function inputTask<Inputs extends InputTaskInputs, T>(
  inputs: Inputs,
  body: TaskBody<Inputs, T>,
  options?: TaskOptions<Values<Inputs>>,
): InputTask<T> {
  return typed(work('input', inputs, body, options));
}

/** What a dynamic task goes on with. */
export type Continuation<T> = Task<T> | Setting<T> | PromiseLike<Task<T> | Setting<T>>;

/** A task that looks at its inputs, and then goes on with the task that `body` returns. */
export function dynamicTask<Inputs extends TaskInputs, T>(
  inputs: Inputs,
  body: (values: Values<Inputs>) => Continuation<T>,
): Task<T> {
  return typed(new UntypedComputation('task', { type: 'dynamic', inputs: checkInputs(inputs), body: checkBody(body) }));
}

/** Like `dynamicTask`, for an input key: it may choose by the arguments. */
export function dynamicInputTask<Inputs extends InputTaskInputs, T>(
  inputs: Inputs,
  body: (values: Values<Inputs>) => Continuation<T>,
): InputTask<T> {
  return typed(
    new UntypedComputation('input', { type: 'dynamic', inputs: checkInputs(inputs), body: checkBody(body) }),
  );
}

/** Runs tasks one after another, stops at the first failure, and gives the last one's value. */
export function sequential<T>(...tasks: [...Task<unknown>[], Task<T>]): Task<T>;
export function sequential<T>(...tasks: Task<T>[]): Task<T | undefined>;
export function sequential(...tasks: Task<unknown>[]): Task<unknown> {
  return typed(new UntypedComputation('task', { type: 'sequential', inputs: checkInputs(numbered(tasks)) }));
}

/** Runs tasks side by side, and gives their values in order. */
export function parallel<T>(tasks: readonly (Task<T> | Setting<T>)[]): Task<T[]> {
  return typed(gather(tasks));
}

/** A setting with a fixed value. */
export function constant<T>(value: T): Setting<T> {
  return typed(new UntypedComputation('setting', { type: 'constant', value }));
}

/** One environment variable. */
export function env(name: string): Setting<string | undefined> {
  return typed(new UntypedComputation('setting', { type: 'env', name }));
}

/**
 * Files as an input: sorted absolute paths, fingerprinted by content and watched by `~`. Give globs relative to the
 * project (a leading `!` excludes), or a key whose value is paths of files or folders, or globs.
 */
export function files(...globs: string[]): Task<string[]>;
export function files(paths: Setting<string | readonly string[]> | Task<string | readonly string[]>): Task<string[]>;
export function files(...sources: (string | Computation)[]): Task<string[]> {
  const globs = sources.filter((source) => typeof source === 'string');
  const inputs = checkInputs(numbered(sources.filter((source) => typeof source !== 'string')));
  return typed(new UntypedComputation('task', { type: 'files', globs, inputs }));
}
