import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isRecord, readText } from 'tsbt';
import { memoize, readIfValid } from './installed-tree.ts';
import type { Workspace } from './discovery.ts';
import { installsOf } from './lockfile.ts';
import { mirrorFolder } from './mirror.ts';
import { parseYaml } from './yaml.ts';

/** The copies that pnpm has made of a member, for dependents that get no link to it. */
interface Injection {
  readonly member: string;
  /** The member's folder, or its `publishConfig.directory`. */
  readonly source: string;
  readonly copies: readonly string[];
}

/** `injectedDeps` of a `.modules.yaml`, by the file's path and time. */
const recorded = memoize((key): [string, unknown][] => {
  const file = key.slice(key.indexOf(' ') + 1);
  const text = readText(file);
  // Newer versions write JSON there. Otherwise only this one block is parsed, for the file is long.
  const block = (): string => /^injectedDeps:.*\r?\n(?: .*\n?)*/m.exec(text)?.[0] ?? '';
  const record: unknown = text.startsWith('{') ? readIfValid(file) : parseYaml(block(), file);
  return isRecord(record) && isRecord(record.injectedDeps) ? Object.entries(record.injectedDeps) : [];
});

/** The members that pnpm has injected, by its own record. */
function findInjections(workspace: Workspace): Injection[] {
  const sources = new Map(
    workspace.members.map(({ directory, manifest: { publishConfig } }) => {
      const { directory: named, linkDirectory } = isRecord(publishConfig) ? publishConfig : {};
      return [directory, typeof named === 'string' && linkDirectory !== false ? resolve(directory, named) : directory];
    }),
  );
  return installsOf(workspace).flatMap(({ root }) => {
    const file = join(root, 'node_modules', '.modules.yaml');
    const stats = statSync(file, { throwIfNoEntry: false });
    return (stats ? recorded(`${stats.ctimeMs} ${file}`) : []).flatMap(([path, places]) => {
      const folder = resolve(root, path);
      const [member, source] = sources.has(folder)
        ? [folder, sources.get(folder)]
        : ([...sources].find(([, each]) => each === folder) ?? []);
      const copies = [places].flat().flatMap((place) => (typeof place === 'string' ? resolve(root, place) : []));
      // Files are deleted from these, so a record that names any other folder is not believed.
      return member && source
        ? { member, source, copies: copies.filter((copy) => /[\\/]node_modules[\\/]/.test(copy)) }
        : [];
    });
  });
}

/**
 * Brings the copies of one member, or of all, up to date, as pnpm's `syncInjectedDepsAfterScripts` does. It is done
 * whatever that says: a restored output is a new file, which pnpm's hard links would not follow. Gives each
 * copy with its member.
 */
export function refreshCopies(workspace: Workspace, targetRoot: string, only?: string): Map<string, string> {
  const injections = findInjections(workspace).filter(({ member }) => member === (only ?? member));
  for (const { source, copies } of injections) {
    for (const copy of copies) mirrorFolder(source, copy, (path) => path === targetRoot);
  }
  return new Map(injections.flatMap(({ member, copies }) => copies.map((copy) => [copy, member])));
}
