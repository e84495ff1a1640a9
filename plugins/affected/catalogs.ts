import { isDeepStrictEqual } from 'node:util';
import { dependencyFields, isRecord, type Project } from 'tsbt';
import { parse } from 'yaml';

function split(text: string): { rest: object; rangeOf(catalog: string, name: string): unknown } {
  const value: unknown = parse(text, { schema: 'failsafe', logLevel: 'error' });
  const { catalog, catalogs, ...rest } = isRecord(value) ? value : {};
  const all: Record<string, unknown> = { default: catalog, ...(isRecord(catalogs) && catalogs) };
  return { rest, rangeOf: (which, name) => (isRecord(all[which]) ? all[which][name] : undefined) };
}

/** The projects that an edit of `pnpm-workspace.yaml` gives other ranges, or `undefined` if it did more than that. */
export function catalogUsers(before: string, after: string, projects: readonly Project[]): Project[] | undefined {
  const [old, now] = [split(before), split(after)];
  if (!isDeepStrictEqual(old.rest, now.rest)) return undefined;
  const hasMoved = ([name, range]: [string, string]): boolean => {
    const catalog = range.slice('catalog:'.length).trim() || 'default';
    return range.startsWith('catalog:') && old.rangeOf(catalog, name) !== now.rangeOf(catalog, name);
  };
  return projects.filter(({ manifest }) =>
    dependencyFields.some((field) => Object.entries(manifest?.[field] ?? {}).some(hasMoved)),
  );
}
