import { BuildError, type State } from 'tsbt';
import { cacheLimit } from '../keys.ts';

const units = ['B', 'KB', 'MB', 'GB', 'TB'];

/** A number of bytes, or a text such as `500 MB`, as bytes. `undefined` if it is neither. */
export function parseSize(size: unknown): number | undefined {
  if (typeof size === 'number') return size >= 0 ? size : undefined;
  const match = typeof size === 'string' ? /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/i.exec(size.trim()) : null;
  if (!match) return undefined;
  const [, amount, prefix = '', binary] = match;
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** units.indexOf(`${prefix.toUpperCase()}B`));
}

/** A number of bytes as people read it: `1.5 MB`. */
export function showSize(bytes: number): string {
  if (bytes === Infinity) return 'no limit';
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${units[power]}`;
}

/** The build's `cacheLimit`, in bytes. */
export function limitOf(state: State): number {
  const { value, owner } = state.nodeOf(cacheLimit.in(state.build.rootProject));
  const limit = parseSize(value);
  if (limit !== undefined) return limit;
  const isDefault = typeof owner.origin === 'object' && owner.origin.builtIn;
  throw new BuildError(
    `${isDefault ? 'TSBT_CACHE_LIMIT' : 'cacheLimit'} is ${JSON.stringify(value)}, which is no size.`,
    {
      position: isDefault ? undefined : owner.definition.position,
      hint: 'Give a number of bytes, or a text such as "500 MB".',
    },
  );
}
