import { posix } from 'node:path';
import { isRecord } from 'tsbt';
import { forEitherLoader, type Fields } from './conditions.ts';

const specifiers = /(\bfrom\s*|\bimport\s*\(?\s*|\brequire\s*\(\s*)(["'])(#[^"'\n]+)\2/g;

/** The target that is the same wherever the package runs, if there is one. */
function onlyTarget(value: unknown): string | undefined {
  if (!isRecord(value)) return typeof value === 'string' ? value : undefined;
  return Object.keys(value).every((name) => name === 'types' || name === 'default')
    ? onlyTarget(value['default'])
    : undefined;
}

function resolveImport(imports: Fields, specifier: string): string | undefined {
  const targetOf = (key: string): string | undefined => onlyTarget(forEitherLoader(imports[key]));
  if (Object.hasOwn(imports, specifier)) return targetOf(specifier);
  const [best] = Object.keys(imports)
    .map((key) => key.split('*'))
    .filter(([start = '', end]) => end !== undefined && specifier.startsWith(start) && specifier.endsWith(end))
    .sort(([a = ''], [b = '']) => b.length - a.length);
  const [start = '', end = ''] = best ?? [];
  return (
    best &&
    targetOf(best.join('*'))?.replaceAll('*', () => specifier.slice(start.length, specifier.length - end.length))
  );
}

/**
 * A module of the second format with its `#` imports written out, since its folder's `package.json` hides the package's
 * `imports`. One whose target depends on a condition such as `browser` stays, and `needsImports` says so.
 * @param path where the module is in the tarball
 * @param move gives that for a path of the first format
 */
export function withPlainImports(
  text: string,
  path: string,
  imports: Fields,
  move: (target: string) => string,
): { text: string; needsImports: boolean } {
  let needsImports = false;
  const rewritten = text.replace(specifiers, (whole, before: string, quote: string, specifier: string) => {
    const target = resolveImport(imports, specifier);
    needsImports ||= target === undefined;
    if (target === undefined) return whole;
    const relative = target.startsWith('./') ? posix.relative(posix.dirname(path), move(target)) : undefined;
    return before + quote + (relative === undefined ? target : relative.replace(/^(?!\.\.\/)/, './')) + quote;
  });
  return { text: rewritten, needsImports };
}
