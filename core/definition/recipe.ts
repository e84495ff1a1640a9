import type { Position } from '../error/position.ts';
import type { Parser } from '../parser/parser.ts';
import type { Configuration } from '../scope/configuration.ts';
import type { KeyInfo, ProjectReference, Scope } from '../scope/scope.ts';
import type { TaskContext } from '../task/task-context.ts';
import type { CacheOptions } from './cache-options.ts';

/** Input values by name, with their types forgotten. */
export type AnyValues = Readonly<Record<string, unknown>>;

/** How a task is scheduled and cached. */
export interface TaskOptions<Values = AnyValues> {
  /**
   * What the task uses, as weights that `concurrentRestrictions` limits. Every task also has `all: 1`; one that only
   * waits for a tool with a queue of its own says `all: 0`.
   */
  readonly tags?: Readonly<Record<string, number>>;
  /** A task is cached only if it has this. */
  readonly cache?: CacheOptions<Values>;
  /** The task only looks at things and changes nothing, so it may be run to predict what other tasks would do. */
  readonly readOnly?: boolean;
  /** Where the work is written, if not at the call: a cached task's fingerprint covers the code of that module. */
  readonly position?: Position;
}

/** The scopes from which `key.all` gathers values. */
export interface ScopeFilter {
  /** By default, the project in which the definition is written. */
  readonly projects?: readonly ProjectReference[] | 'all' | 'aggregates' | 'dependencies';
  /** By default the key's own configuration; for dependencies, those that the enclosing one is mapped to. */
  readonly configurations?: readonly Configuration[];
  /** `false` keeps to direct aggregates or dependencies. */
  readonly transitive?: boolean;
  /** `true` puts the project itself before its aggregates or dependencies. */
  readonly includeSelf?: boolean;
}

/** A computation with its type forgotten. */
export interface Computation {
  readonly kind: 'setting' | 'task' | 'input';
  readonly recipe: Recipe;
}

/** A computation or a parser. */
export type AnyInput = Computation | Parser<unknown>;

/** Inputs by name. */
export type AnyInputs = Readonly<Record<string, AnyInput>>;

/** A computation as data, which the kernel links into the task graph. */
export type Recipe =
  | { readonly type: 'key' | 'optional'; readonly key: KeyInfo; readonly scope: Scope }
  | { readonly type: 'all'; readonly key: KeyInfo; readonly scope: Scope; readonly filter: ScopeFilter }
  | { readonly type: 'constant'; readonly value: unknown }
  | { readonly type: 'env'; readonly name: string }
  | { readonly type: 'files'; readonly globs: readonly string[]; readonly inputs: AnyInputs }
  /** A plain function of its inputs. It is a setting if all of them are. */
  | { readonly type: 'map'; readonly inputs: AnyInputs; body(values: AnyValues): unknown }
  | {
      readonly type: 'task';
      readonly inputs: AnyInputs;
      readonly options: TaskOptions;
      readonly position: Position;
      body(values: AnyValues, context: TaskContext): unknown;
    }
  | { readonly type: 'dynamic'; readonly inputs: AnyInputs; body(values: AnyValues): unknown }
  | { readonly type: 'alias' | 'result' | 'sequential'; readonly inputs: AnyInputs }
  | { readonly type: 'parser'; readonly parser: Parser<unknown> }
  | { readonly type: 'finally'; readonly inputs: AnyInputs; cleanUp(): unknown }
  | { readonly type: 'triggered'; readonly task: Computation; readonly triggers: readonly Computation[] }
  | { readonly type: 'applied'; readonly inputs: AnyInputs; readonly line: string }
  /** A task that was kept in a list, tied to the scope in which it was put there. */
  | { readonly type: 'bound'; readonly task: Computation };

/** Whether a value is a key or a computation, as opposed to a plain value. */
export function isComputation(value: unknown): value is Computation {
  return typeof value === 'object' && value !== null && Symbol.for('tsbt.computation') in value;
}

/** Whether a value is a parser. */
export function isParser(value: unknown): value is Parser<unknown> {
  return typeof value === 'object' && value !== null && 'step' in value && 'kind' in value && value.kind === 'parser';
}

/** The computations that a recipe is made from. */
export function partsOf(recipe: Recipe): AnyInput[] {
  if (recipe.type === 'triggered') return [recipe.task, ...recipe.triggers];
  return 'inputs' in recipe ? Object.values(recipe.inputs) : [];
}

/** Whether a computation, or any that it is made from, passes a test. Keys are not followed. */
export function someRecipe(input: AnyInput, test: (recipe: Recipe) => boolean): boolean {
  const reached = new Set([input]);
  for (const each of reached) {
    if (!isComputation(each)) continue;
    if (test(each.recipe)) return true;
    for (const part of partsOf(each.recipe)) reached.add(part);
  }
  return false;
}
