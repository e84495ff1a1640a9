import { types } from 'node:util';
import { nameOfValue, type Project } from 'tsbt';
import type { Places } from './places.ts';

/** A value as JSON. An array is always a tag followed by its parts, so no value can be mistaken for another. */
export type Encoded = null | boolean | number | string | readonly Encoded[];

/** Thrown for a value that is not plain data. */
export class NotPlainData extends Error {
  /** What was found, such as "a function". */
  readonly found: string;
  /** The way to it from the whole value, such as `.plugins[2]`. */
  way = '';

  constructor(found: string) {
    super(`${found} is not plain data`);
    this.found = found;
  }
}

function step(name: string | number): string {
  return typeof name === 'string' && /^[a-z_$][\w$]*$/i.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

const isProject = (value: object): value is Project =>
  'axis' in value && value.axis === 'project' && 'hasPlugin' in value;

/**
 * Turns a value into JSON that holds no path of this machine.
 * @param purpose a value that is only compared need not come back, so projects, errors and objects with `toJSON` will do too
 */
export function encodeValue(whole: unknown, places: Places, purpose: 'store' | 'compare'): Encoded {
  const enclosing: object[] = [];

  function part(name: string | number, value: unknown): Encoded {
    try {
      return encode(value);
    } catch (error) {
      if (error instanceof NotPlainData) error.way = step(name) + error.way;
      throw error;
    }
  }

  const items = (values: Iterable<unknown>): Encoded[] => Array.from(values, (value, index) => part(index, value));

  function encodeObject(value: object): Encoded {
    if (Array.isArray(value)) return ['list', ...items(value)];
    if (purpose === 'compare' && isProject(value)) return ['project', encode(value.directory), encode(value.manifest)];
    const name = purpose === 'compare' && 'axis' in value && !('recipe' in value) ? nameOfValue(value) : undefined;
    if (name !== undefined) return ['name', name];
    if (isPlainObject(value)) {
      const fields = Object.entries(value).flatMap(([name, field]) => [encode(name), part(name, field)]);
      return ['object', ...fields];
    }
    if (types.isMap(value)) return ['map', ...items(value)];
    if (types.isSet(value)) return ['set', ...items(value)];
    if (types.isDate(value)) return ['date', encode(value.getTime())];
    if (types.isRegExp(value)) return ['regexp', value.source, value.flags];
    if (value instanceof URL) return ['url', encode(value.href)];
    if (types.isUint8Array(value)) {
      return [Buffer.isBuffer(value) ? 'buffer' : 'bytes', Buffer.from(value).toString('base64')];
    }
    if (purpose === 'compare') {
      if (types.isNativeError(value)) return ['error', value.name, encode(value.message)];
      if ('toJSON' in value && typeof value.toJSON === 'function') return ['json', encode(value.toJSON())];
    }
    if (Symbol.for('tsbt.computation') in value) throw new NotPlainData('a key or a task');
    throw new NotPlainData(`an instance of ${value.constructor?.name || 'a class'}`);
  }

  function encode(value: unknown): Encoded {
    switch (typeof value) {
      case 'string':
        return places.portableText(value);
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return ['number', '-0'];
        return Number.isFinite(value) ? value : ['number', String(value)];
      case 'undefined':
        return ['undefined'];
      case 'bigint':
        return ['bigint', String(value)];
      case 'object': {
        if (value === null) return null;
        if (enclosing.includes(value)) throw new NotPlainData('a reference to an object that holds it');
        enclosing.push(value);
        const encoded = encodeObject(value);
        enclosing.pop();
        return encoded;
      }
      default:
        throw new NotPlainData(`a ${typeof value}`);
    }
  }

  return encode(whole);
}

/** The inverse of {@link encodeValue}: a new copy of the value, with this machine's paths. */
export function decodeValue(encoded: Encoded, places: Places): unknown {
  if (typeof encoded === 'string') return places.localText(encoded);
  if (typeof encoded !== 'object' || encoded === null) return encoded;
  const parts = encoded.slice(1).map((part) => decodeValue(part, places));
  const [first, second] = parts;
  switch (encoded[0]) {
    case 'list':
      return parts;
    case 'object':
      return Object.fromEntries(parts.flatMap((part, index) => (index % 2 ? [] : [[part, parts[index + 1]]])));
    case 'map':
      return new Map(parts.filter(Array.isArray).map(([key, value]) => [key, value]));
    case 'set':
      return new Set(parts);
    case 'date':
      return new Date(Number(first));
    case 'regexp':
      return new RegExp(String(first), String(second));
    case 'url':
      return new URL(String(first));
    case 'buffer':
      return Buffer.from(String(first), 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(String(first), 'base64'));
    case 'number':
      return Number(first);
    case 'bigint':
      return BigInt(String(first));
    default:
      return undefined;
  }
}

/** A copy of a decoded value that shares nothing which could be changed. It is much quicker than decoding again. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyValue);
  if (Object.getPrototypeOf(value) === Object.prototype) {
    const copy: Record<string, unknown> = { ...value };
    for (const name in copy) if (typeof copy[name] === 'object') copy[name] = copyValue(copy[name]);
    return copy;
  }
  if (types.isMap(value)) return new Map(Array.from(value, ([key, item]) => [copyValue(key), copyValue(item)]));
  if (types.isSet(value)) return new Set(Array.from(value, copyValue));
  if (value instanceof URL) return new URL(value);
  return Buffer.isBuffer(value) ? Buffer.from(value) : structuredClone(value);
}
