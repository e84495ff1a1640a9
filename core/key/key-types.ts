import type { InputTask, InputTaskInputs, Setting, SettingInputs, Task } from '../definition/computation.ts';
import type { TaskBody, TaskInputs, Values } from '../definition/computation.ts';
import type { Definition } from '../definition/definition.ts';
import type { Recipe, ScopeFilter, TaskOptions } from '../definition/recipe.ts';
import type { Axis, KeyInfo, Scope } from '../scope/scope.ts';

/** What one can add to or remove from a value: the items of a list, and nothing otherwise. */
export type ItemOf<T> = T extends readonly (infer Item)[] ? Item : never;

/** What all three kinds of key have. */
export interface Key {
  readonly axis: 'task';
  readonly kind: KeyInfo['kind'];
  readonly recipe: Recipe;
  readonly name: string;
  readonly description: string;
  readonly info: KeyInfo;
  /** The axes given to `in`. */
  readonly scope: Scope;
  /** This key in a scope: a project, `ThisBuild` or `Global`; a configuration; a task key. Any order. */
  in(...axes: Axis[]): this;
}

/** The key of a value that is computed once, when the build loads. */
export interface SettingKey<T> extends Key, Setting<T> {
  readonly kind: 'setting';
  /** Defines it as a value, or as another setting. */
  set(value: T | Setting<T>): Definition;
  /** Defines it from other settings. This same scoped key among them is its previous definition. */
  from<Inputs extends SettingInputs>(inputs: Inputs, body: (values: Values<Inputs>) => T): Definition;
  /** Adds items to the list. A task among them stays a task, bound to the enclosing scope. */
  append(...items: ItemOf<T>[]): Definition;
  /** Adds the items that `body` computes from other settings. */
  appendFrom<Inputs extends SettingInputs>(
    inputs: Inputs,
    body: (values: Values<Inputs>) => readonly ItemOf<T>[],
  ): Definition;
  /** Removes from the list every item that equals one of these. */
  remove(...items: ItemOf<T>[]): Definition;
  /** Defines it from its previous value. */
  update(change: (previous: T) => T): Definition;
  /** Its value, or `undefined` where it is not defined. */
  readonly optional: Setting<T | undefined>;
  /** Its value in each of several scopes. Those in which it is not defined are left out. */
  all(filter: ScopeFilter): Setting<T[]>;
}

/** The key of work that is done when a command needs it. */
export interface TaskKey<T> extends Key, Task<T> {
  readonly kind: 'task';
  /** Defines it as a value, or as another task or setting. */
  set(value: T | Task<T> | Setting<T>): Definition;
  /** Defines it from inputs, which finish first. This same scoped key among them is its previous definition. */
  from<Inputs extends TaskInputs>(
    inputs: Inputs,
    body: TaskBody<Inputs, T>,
    options?: TaskOptions<Values<Inputs>>,
  ): Definition;
  /** Adds items to the list that it gives. */
  append(...items: ItemOf<T>[]): Definition;
  /** Adds the items that `body` computes from its inputs. */
  appendFrom<Inputs extends TaskInputs>(
    inputs: Inputs,
    body: TaskBody<Inputs, readonly ItemOf<T>[]>,
    options?: TaskOptions<Values<Inputs>>,
  ): Definition;
  /** Removes from the list every item that equals one of these. */
  remove(...items: ItemOf<T>[]): Definition;
  /** Defines it from the value of its previous definition. */
  update(change: (previous: T) => T | PromiseLike<T>): Definition;
  /** Its value, or `undefined` where it is not defined. */
  readonly optional: Task<T | undefined>;
  /** Its value in each of several scopes. Those in which it is not defined are left out. */
  all(filter: ScopeFilter): Task<T[]>;
}

/** The key of a task that takes arguments from the command line. */
export interface InputKey<T> extends Key, InputTask<T> {
  readonly kind: 'input';
  /** Defines it as a value, or as another computation. */
  set(value: T | InputTask<T> | Task<T> | Setting<T>): Definition;
  /** Defines it from inputs, among which parsers read the arguments. */
  from<Inputs extends InputTaskInputs>(
    inputs: Inputs,
    body: TaskBody<Inputs, T>,
    options?: TaskOptions<Values<Inputs>>,
  ): Definition;
  /** Defines it from the value of its previous definition. */
  update(change: (previous: T) => T | PromiseLike<T>): Definition;
}
