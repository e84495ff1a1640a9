import { isAbsolute } from 'node:path';
import { inspect } from 'node:util';
import { isComputation, type Computation } from '../definition/recipe.ts';
import { showPath } from '../error/position.ts';
import { isRecord } from '../file/text.ts';
import type { KeyInfo } from '../scope/scope.ts';
import type { Target } from './targets.ts';

function describeComputation({ kind, recipe }: Computation): string {
  if (recipe.type === 'bound') return describeComputation(recipe.task);
  return 'key' in recipe ? `<${kind} ${recipe.key.name}>` : `<${kind}>`;
}

/** A short name for a value of tsbt's own, whose insides would say nothing to a user. */
export function nameOfValue(value: unknown): string | undefined {
  if (isComputation(value)) return describeComputation(value);
  if (!isRecord(value)) return undefined;
  if (value['axis'] === 'project' && 'id' in value) return String(value['id']);
  if (typeof value['allows'] === 'function') return String(value['description']);
  if (value['axis'] === 'configuration' || ('position' in value && 'builtIn' in value)) return String(value['name']);
  return undefined;
}

/** A key's value as it may be shown, which is without its secrets. */
export function shownValue(key: KeyInfo | undefined, value: unknown): unknown {
  return key?.redact ? key.redact(value) : value;
}

/** A value for people: a list with one item to a line, and paths relative to `cwd`. */
export function showValue(value: unknown, cwd: string): string {
  const single = (item: unknown): string =>
    typeof item === 'string'
      ? isAbsolute(item)
        ? showPath(item, cwd)
        : item
      : (nameOfValue(item) ??
        inspect(item, { depth: 4, breakLength: 100, maxArrayLength: null, maxStringLength: null }));
  if (!Array.isArray(value) || value.length === 0) return single(value);
  return value.map((item) => `* ${single(item).replaceAll('\n', '\n  ')}`).join('\n');
}

/** The values of some targets, each under its scoped key if there are several. */
export function showValues(targets: readonly Target[], values: readonly unknown[], cwd: string): string {
  const texts = values.map((value, index) => showValue(shownValue(targets[index]?.key, value), cwd));
  if (targets.length === 1) return texts.join('');
  return targets.map(({ label }, index) => `${label}\n${texts[index]?.replace(/^/gm, '  ')}`).join('\n');
}
