import { fieldsOf, isFields, itemsOf } from './fields.ts';
import type { Fields } from './task-runner.ts';

/** In a list or an object, this stands for what is inherited. */
const spread = '...';

const deepFields = ['options', 'configurations'];

/** A field that comes before the spread yields to an inherited one. */
function yields(inherited: Fields, given: Fields, name: string): boolean {
  const names = Object.keys(given);
  return name in inherited && names.indexOf(name) < names.indexOf(spread);
}

function mergeValue(inherited: unknown, value: unknown): unknown {
  if (Array.isArray(value)) return value.flatMap((item: unknown) => (item === spread ? itemsOf(inherited) : [item]));
  if (!isFields(value) || value[spread] !== true) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap((entry) => (entry[0] === spread ? Object.entries(fieldsOf(inherited)) : [entry])),
  );
}

/** Merges field by field. One that is `deep` never yields as a whole. */
function mergeFields(
  inherited: unknown,
  given: unknown,
  merge: (inherited: unknown, value: unknown, name: string) => unknown = mergeValue,
  deep: readonly string[] = [],
): Fields {
  const merged = { ...fieldsOf(inherited) };
  for (const [name, value] of Object.entries(fieldsOf(given))) {
    const isKept = deep.includes(name) || !yields(merged, fieldsOf(given), name);
    if (name !== spread && isKept) merged[name] = merge(merged[name], value, name);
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
  return mergeFields(inherited, target, mergeField, deepFields);
}

/** A target without its spread and what yields to `inherited`, so that nothing yields to the defaults below that. */
export function withoutSpread(inherited: Fields, target: Fields): Fields {
  const isKept = (name: string): boolean => deepFields.includes(name) || !yields(inherited, target, name);
  return Object.fromEntries(Object.entries(target).filter(([name]) => name !== spread && isKept(name)));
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
