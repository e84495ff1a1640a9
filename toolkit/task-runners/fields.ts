import { relative, sep } from 'node:path';
import type { Fields, Workspace } from './task-runner.ts';

/** Whether a JSON value is an object. */
export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A JSON value if it is an object, and else an empty one. */
export const fieldsOf = (value: unknown): Fields => (isFields(value) ? value : {});

/** The items of a JSON value if it is a list, and else none. */
export const itemsOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);

/** The strings of a JSON value if it is a list, and else none. */
export const stringsOf = (value: unknown): string[] => itemsOf(value).filter((item) => typeof item === 'string');

/** The way from one folder to another, with forward slashes. */
export const wayTo = (from: string, to: string): string => relative(from, to).replaceAll(sep, '/') || '.';

/** Puts a folder before a glob, which stays an exclusion if it was one. */
export const under = (folder: string, glob: string): string =>
  folder === '.' ? glob : glob.replace(/^(!?)(?:\.\/)?/, (_, mark: string) => `${mark}${folder}/`);

const kinds = {
  'a list of strings': (value: unknown) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  'a list of strings and objects': (value: unknown) =>
    Array.isArray(value) && value.every((item) => typeof item === 'string' || isFields(item)),
  'true or false': (value: unknown) => typeof value === 'boolean',
  'a string': (value: unknown) => typeof value === 'string',
  'an object': isFields,
  '"strict" or "loose"': (value: unknown) => value === 'strict' || value === 'loose' || value === 'infer',
};

/** What each field of an object must be, in the words of an error message. */
export type Shape = Readonly<Record<string, keyof typeof kinds>>;

/** Checks that a value at a path in a file is an object of a shape, and gives it without the fields that are `null`. */
export function checkFields(workspace: Workspace, file: string, path: string, value: unknown, shape: Shape): Fields {
  if (!isFields(value)) throw workspace.mistake(`${path ? `"${path}"` : 'This file'} must hold an object.`, file);
  const given = Object.entries(value).filter(([, each]) => each !== null);
  for (const [name, each] of given) {
    const kind = Object.hasOwn(shape, name) ? shape[name] : undefined;
    if (kind && !kinds[kind](each)) throw workspace.mistake(`"${path && `${path}.`}${name}" must be ${kind}.`, file);
  }
  return Object.fromEntries(given);
}

/** The fields of an object that are not among the known ones. Those that start with `//` are comments. */
export function unknownFields(fields: Fields, known: readonly string[]): string[] {
  return Object.keys(fields).filter((name) => !known.includes(name) && !name.startsWith('//'));
}

/** Makes a function of one argument compute each of its answers once. */
export function memoized<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, { readonly value: Value }>();
  return (key) => {
    const answer = known.get(key) ?? { value: compute(key) };
    known.set(key, answer);
    return answer.value;
  };
}
