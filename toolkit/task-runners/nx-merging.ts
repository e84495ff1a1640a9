import { fieldsOf, isFields, itemsOf } from './fields.ts';
import type { Fields } from './task-runner.ts';

/** In a list or an object, this stands for what is inherited. */
const spread = '...';

function mergeValue(inherited: unknown, value: unknown): unknown {
  if (Array.isArray(value)) return value.flatMap((item: unknown) => (item === spread ? itemsOf(inherited) : [item]));
  if (!isFields(value) || value[spread] !== true) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap((entry) => (entry[0] === spread ? Object.entries(fieldsOf(inherited)) : [entry])),
  );
}

/** Merges field by field. One that comes before the spread yields to the inherited one, unless it is `deep`. */
function mergeFields(
  inherited: unknown,
  given: unknown,
  merge: (inherited: unknown, value: unknown, name: string) => unknown = mergeValue,
  deep: readonly string[] = [],
): Fields {
  const merged = { ...fieldsOf(inherited) };
  const names = Object.keys(fieldsOf(given));
  for (const [name, value] of Object.entries(fieldsOf(given))) {
    const yields = names.indexOf(name) < names.indexOf(spread) && name in merged && !deep.includes(name);
    if (name !== spread && !yields) merged[name] = merge(merged[name], value, name);
  }
  return merged;
}

/** Lays one description of a target over another, as Nx does. */
export function mergeTarget(inherited: Fields, target: Fields): Fields {
  const mergeField = (before: unknown, value: unknown, name: string): unknown => {
    if (name === 'options') return mergeFields(before, value);
    if (name === 'configurations') return mergeFields(before, value, (base, each) => mergeFields(base, each));
    return mergeValue(before, value);
  };
  return mergeFields(inherited, target, mergeField, ['options', 'configurations']);
}

/** Whether two descriptions can be of one target: if both say what it runs, they agree. */
export function areCompatible(one: Fields, other: Fields): boolean {
  const agree = (a: unknown, b: unknown): boolean => !a || !b || a === b;
  const workOf = ({ executor, options }: Fields): unknown => {
    const { command, commands, script } = fieldsOf(options);
    if (executor === 'nx:run-commands') return command ?? itemsOf(commands).join(' && ');
    return executor === 'nx:run-script' ? script : undefined;
  };
  return agree(one.executor, other.executor) && agree(workOf(one), workOf(other));
}

/** Writes out `command`, which is short for the executor `nx:run-commands`. */
export function withExecutor({ command, ...target }: Fields): Fields {
  if (!command) return target;
  return { ...target, executor: 'nx:run-commands', options: { ...fieldsOf(target.options), command } };
}
