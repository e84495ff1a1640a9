import { createRequire } from 'node:module';
import type { Layout } from './layout.ts';

const simpleRange = /^([~^]?)(\d+)(?:\.(\d+))?(?:\.(\d+))?$/;
const release = /^(\d+)\.(\d+)\.(\d+)$/;

/**
 * Whether a version meets a range, or `undefined` if the text is not a range (a tag, a URL, a path).
 * The commonest ranges are decided here, as loading semver would cost every command several milliseconds.
 */
export function meetsRange(version: string, range: string): boolean | undefined {
  if (range === '*' || range === '' || range === version) return true;
  if (/[:/]/.test(range)) return undefined;
  const [, operator, ...wanted] = simpleRange.exec(range) ?? [];
  const actual = release.exec(version)?.slice(1).map(Number);
  if (operator !== undefined && actual) {
    const least = wanted.filter((part) => part !== undefined).map(Number);
    const fixed = operator === '^' ? least.findIndex((part) => part > 0) + 1 || 3 : operator === '~' ? 2 : 3;
    const differs = least.findIndex((part, index) => part !== actual[index]);
    return differs < 0 || (differs >= fixed && actual[differs]! > least[differs]!);
  }
  const semver: typeof import('semver') = createRequire(import.meta.url)('semver');
  return semver.validRange(range, true) === null ? undefined : semver.satisfies(version, range, true);
}

/** What the package manager installs for a declared dependency, once overrides and catalogs are applied. */
export function effectiveRange({ catalogs, overrides }: Layout, name: string, declared: string): string {
  const override = Object.hasOwn(overrides, name) ? overrides[name] : undefined;
  const range = typeof override === 'string' && !override.startsWith('$') ? override : declared;
  if (!range.startsWith('catalog:')) return range;
  return catalogs[range.slice('catalog:'.length).trim() || 'default']?.[name] ?? range;
}
