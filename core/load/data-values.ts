import type { Definition } from '../definition/definition.ts';
import { listWords } from '../error/suggestion.ts';
import type { KeyInfo } from '../scope/scope.ts';

function typeOf(value: unknown): string {
  if (value === null) return 'empty';
  if (typeof value === 'boolean') return 'true or false';
  return Array.isArray(value) ? 'a list' : typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/**
 * Makes a check of values from JSON or YAML, which no compiler sees. A key's type is gone at run time, so it goes by the
 * fixed values that `defaults` give the key. It says what is wrong, if anything.
 */
export function dataCheck(defaults: Iterable<Definition>): (key: KeyInfo, value: unknown) => string | undefined {
  const types = new Map<string, Set<string>>();
  for (const { key, computation } of defaults) {
    const value = computation.recipe.type === 'constant' ? (computation.recipe.value ?? undefined) : undefined;
    if (value !== undefined) types.set(key.id, (types.get(key.id) ?? new Set<string>()).add(typeOf(value)));
  }
  return (key, value) => {
    const expected = types.get(key.id);
    // `false` may turn a threshold off.
    if (!expected || expected.has(typeOf(value)) || (value === false && expected.has('a number'))) return undefined;
    const found = typeof value === 'boolean' ? value : typeOf(value);
    return `${key.name} takes ${listWords([...expected], 'or')}, but this is ${found}.`;
  };
}
