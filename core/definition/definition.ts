import { BuildError } from '../error/build-error.ts';
import { callerPosition, type Position } from '../error/position.ts';
import type { Configuration } from '../scope/configuration.ts';
import { ThisBuild, withAxis, type Axis, type KeyInfo, type Scope } from '../scope/scope.ts';
import { isComputation, type Computation } from './recipe.ts';

/** Gives a scoped key its value. Keys make these: `name.set('app')`. */
export interface Definition {
  readonly key: KeyInfo;
  /** The axes that are written on the key. */
  readonly scope: Scope;
  /** The axes that `inConfig`, `inTask` and `inThisBuild` supply, to the key and to its inputs. */
  readonly enclosing: Scope;
  readonly operation: 'set' | 'append' | 'remove' | 'update';
  /** What `append` or `remove` was given. */
  readonly items?: readonly unknown[];
  /** Belongs to this definition alone. */
  readonly computation: Computation;
  readonly position: Position;
  /** The keys that `ifCustomized` was given. */
  readonly condition?: readonly KeyInfo[];
  /** Whether it went through `onDemand`. */
  readonly isOnDemand?: boolean;
}

/** A definition, or a list of them nested to any depth. */
export type Definitions = Definition | readonly Definitions[];

/** Whether a value is one definition. */
export function isDefinition(value: unknown): value is Definition {
  return typeof value === 'object' && value !== null && 'enclosing' in value && 'computation' in value;
}

/** Nested definitions as one list. Anything else in there is an error at `position`, by default the caller's. */
export function flattenDefinitions(definitions: unknown, position?: Position): Definition[] {
  return [definitions].flat(Infinity).map((each) => {
    if (isDefinition(each)) return each;
    const isKey = isComputation(each) && each.recipe.type === 'key';
    const found = isKey
      ? `the key ${each.recipe.key.name}`
      : typeof each === 'object'
        ? 'something else'
        : String(each);
    throw new BuildError(`Expected a definition, but found ${found}.`, {
      position: position ?? callerPosition(),
      hint: 'Make one with key.set(value) or key.from(inputs, body).',
    });
  });
}

function enclose(axis: Axis, definitions: Definitions): Definition[] {
  const outer = withAxis({}, axis);
  return flattenDefinitions(definitions).map((each) => ({ ...each, enclosing: { ...outer, ...each.enclosing } }));
}

/** Puts definitions, and the keys that they read, in a configuration unless they name one. */
export function inConfig(configuration: Configuration, ...definitions: Definitions[]): Definition[] {
  return enclose(configuration, definitions);
}

/** Puts definitions, and the keys that they read, in a task's scope unless they name one. */
export function inTask(task: Extract<Axis, { axis: 'task' }>, ...definitions: Definitions[]): Definition[] {
  return enclose(task, definitions);
}

/** Puts definitions, and the keys that they read, in `ThisBuild` unless they name a project. */
export function inThisBuild(...definitions: Definitions[]): Definition[] {
  return enclose(ThisBuild, definitions);
}

/**
 * Definitions that apply only in a build that gives one of some keys more than a default, which is a plugin's
 * value in `Global` or a definition that is `onDemand`. Other builds then pay nothing for a feature that they do not use.
 */
export function ifCustomized(keys: readonly { readonly info: KeyInfo }[], ...definitions: Definitions[]): Definition[] {
  const condition = keys.map(({ info }) => info);
  return flattenDefinitions(definitions).map((each) => ({ ...each, condition }));
}

/**
 * Definitions that are linked when something first reads or asks for them, not when the build loads. It suits keys that
 * every project has and few commands need. A mistake in one shows only then.
 */
export function onDemand(...definitions: Definitions[]): Definition[] {
  return flattenDefinitions(definitions).map((each) => (each.isOnDemand ? each : { ...each, isOnDemand: true }));
}
