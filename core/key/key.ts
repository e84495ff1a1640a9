import { isDeepStrictEqual } from 'node:util';
import { constant, map, typed, UntypedComputation, work } from '../definition/computation.ts';
import type { Definition } from '../definition/definition.ts';
import { isComputation } from '../definition/recipe.ts';
import type { AnyInputs, Computation, ScopeFilter, TaskOptions } from '../definition/recipe.ts';
import { BuildError } from '../error/build-error.ts';
import { callerPosition, isBuiltInFile } from '../error/position.ts';
import { withAxis, type Axis, type KeyInfo, type Scope } from '../scope/scope.ts';
import type { InputKey, Key, SettingKey, TaskKey } from './key-types.ts';

/** What a key may have besides its name and description. */
export interface KeyOptions {
  /** Other names that it answers to at the prompt. */
  readonly aliases?: readonly string[];
  /** Keeps it apart from keys of the same name and from the prompt, for a plugin that offers it some other way. */
  readonly namespace?: string;
  /** Leaves it out of `tasks` and `settings` unless they are asked for more. */
  readonly minor?: boolean;
  /**
   * For a key that holds secrets: gives what is shown in place of a value, which may be of any type. A `set` of such a
   * key is not saved, and not kept in the shell's history.
   */
  readonly redact?: (value: unknown) => unknown;
}

function isSameItem(held: unknown, given: unknown): boolean {
  if (!isComputation(held) || !isComputation(given)) return isDeepStrictEqual(held, given);
  const { recipe } = held.recipe.type === 'bound' ? held.recipe.task : held;
  return recipe === given.recipe || (recipe.type === 'key' && isDeepStrictEqual(recipe, given.recipe));
}

type Body = (values: never) => unknown;

class UntypedKey extends UntypedComputation implements Key {
  readonly axis = 'task';
  readonly name: string;
  readonly description: string;
  readonly info: KeyInfo;
  readonly scope: Scope;

  constructor(info: KeyInfo, scope: Scope) {
    super(info.kind, { type: 'key', key: info, scope });
    this.name = info.name;
    this.description = info.description;
    this.info = info;
    this.scope = scope;
  }

  #define(operation: Definition['operation'], computation: Computation, items?: unknown[]): Definition {
    const { info: key, scope } = this;
    return { key, scope, enclosing: {}, operation, items, computation, position: callerPosition() };
  }

  #compute(inputs: AnyInputs, body: Body, options?: TaskOptions<never>): Computation {
    return this.kind === 'setting' ? map(this.kind, inputs, body) : work(this.kind, inputs, body, options);
  }

  #list(value: unknown, what: string): unknown[] {
    if (Array.isArray(value)) return value;
    throw new BuildError(`${what} must be a list, but is ${value === null ? 'null' : `of type ${typeof value}`}.`);
  }

  #appended(items: Computation): Computation {
    return map(this.kind, { previous: this, items }, (values: { previous: unknown; items: unknown }) => [
      ...this.#list(values.previous, `To append to it, ${this.name}`),
      ...this.#list(values.items, 'What is appended'),
    ]);
  }

  in(...axes: Axis[]): this {
    return typed(new UntypedKey(this.info, axes.reduce(withAxis, this.scope)));
  }

  set(value: unknown): Definition {
    if (!isComputation(value)) return this.#define('set', constant(value));
    return this.#define('set', new UntypedComputation(this.kind, { type: 'alias', inputs: { value } }));
  }

  from(inputs: AnyInputs, body: Body, options?: TaskOptions<never>): Definition {
    return this.#define('set', this.#compute(inputs, body, options));
  }

  append(...items: unknown[]): Definition {
    return this.#define('append', this.#appended(constant(items)), items);
  }

  appendFrom(inputs: AnyInputs, body: Body, options?: TaskOptions<never>): Definition {
    return this.#define('append', this.#appended(this.#compute(inputs, body, options)));
  }

  remove(...items: unknown[]): Definition {
    const without = ({ previous }: { previous: unknown }): unknown[] =>
      this.#list(previous, `To remove from it, ${this.name}`).filter(
        (held) => !items.some((item) => isSameItem(held, item)),
      );
    return this.#define('remove', map(this.kind, { previous: this }, without), items);
  }

  update(change: (previous: unknown) => unknown): Definition {
    const changed = map(this.kind, { previous: this }, ({ previous }: { previous: unknown }) => change(previous));
    return this.#define('update', changed);
  }

  get optional(): Computation {
    return new UntypedComputation(this.kind, { type: 'optional', key: this.info, scope: this.scope });
  }

  all(filter: ScopeFilter = {}): Computation {
    return new UntypedComputation(this.kind, { type: 'all', key: this.info, scope: this.scope, filter });
  }
}

function declareKey<K>(kind: KeyInfo['kind'], name: string, description = '', options: KeyOptions = {}): K {
  const { aliases = [], namespace, minor = false, redact } = options;
  const position = callerPosition();
  if (typeof name !== 'string' || (namespace === undefined && !/^[^\s/:;'"\\]+$/.test(name))) {
    throw new BuildError(`A key's name must be one word with no / : ; or quote, but is ${JSON.stringify(name)}.`, {
      position,
    });
  }
  // Built-in keys have ids of their own, so that a user's key of the same name is another key and shadows them.
  const builtIn = isBuiltInFile(position.file);
  const id = `${builtIn ? 'tsbt:' : ''}${namespace === undefined ? '' : `${namespace}/`}${name}`;
  return typed(
    new UntypedKey({ id, kind, name, description, aliases, namespace, minor, redact, builtIn, position }, {}),
  );
}

/** Declares the key of a value that is computed once, when the build loads. */
export function settingKey<T>(name: string, description: string, options?: KeyOptions): SettingKey<T> {
  return declareKey('setting', name, description, options);
}

/** Declares the key of work that is done when a command needs it. */
export function taskKey<T>(name: string, description: string, options?: KeyOptions): TaskKey<T> {
  return declareKey('task', name, description, options);
}

/** Declares the key of a task that takes arguments from the command line. */
export function inputKey<T>(name: string, description: string, options?: KeyOptions): InputKey<T> {
  return declareKey('input', name, description, options);
}

/** The key behind a `KeyInfo`, for code that learns of keys at run time. Nothing checks the values that it is given. */
export function keyOf(info: KeyInfo, scope: Scope = {}): SettingKey<unknown> | TaskKey<unknown> | InputKey<unknown> {
  return typed(new UntypedKey(info, scope));
}

/** Whether a value is a key. */
export function isKey(value: unknown): value is Key {
  return isComputation(value) && value.recipe.type === 'key';
}
