import { keysIn } from './linker.ts';
import type { Entry, PlacedDefinition } from './node.ts';

const isDefault = ({ scope, origin, definition }: PlacedDefinition): boolean =>
  scope.project === 'Global' && typeof origin !== 'string' && definition.operation === 'set';

const isBuiltIn = ({ origin }: PlacedDefinition): boolean =>
  typeof origin === 'string' ? origin === 'kernel' : origin.builtIn;

/** The definitions that apply: all but those of `ifCustomized` whose keys have only their defaults. */
export function applicable(definitions: readonly PlacedDefinition[]): PlacedDefinition[] {
  const defaults = new Set<string>();
  const customized = new Set<string>();
  for (const placed of definitions) {
    if (placed.definition.condition || placed.definition.isOnDemand) continue;
    const { id } = placed.key;
    (isDefault(placed) && (isBuiltIn(placed) || !defaults.has(id)) ? defaults : customized).add(id);
  }
  return definitions.filter(({ definition }) => definition.condition?.some(({ id }) => customized.has(id)) ?? true);
}

/**
 * Makes a test of whether linking an entry can wait until it is needed. It cannot if it reads a key that the user
 * defines, since that definition would seem to have no reader.
 */
export function deferralTest(definitions: readonly PlacedDefinition[]): (entry: Entry) => boolean {
  const usersKeys = new Set<string>();
  for (const placed of definitions) if (!isBuiltIn(placed)) usersKeys.add(placed.key.id);
  const canWait = ({ definition: { isOnDemand, computation } }: PlacedDefinition): boolean => {
    if (!isOnDemand) return false;
    for (const id of keysIn(computation)) if (usersKeys.has(id)) return false;
    return true;
  };
  return (entry) => entry.definitions.every(canWait);
}
