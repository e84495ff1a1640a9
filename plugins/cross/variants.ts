import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Project, State } from 'tsbt';
import { axesOf, covers } from './axes.ts';

/** A folder of sources for one value of an axis, such as `src-moduleFormat-cjs`. */
export interface VariantFolder {
  readonly folder: string;
  /** The folder that it is laid over. */
  readonly over: string;
  /** Whether the project has that value. */
  readonly isActive: boolean;
}

/** A project's folders of sources for single values. Of two active ones with the same file, the later counts. */
export function variantFolders(state: State, project: Project): VariantFolder[] {
  const { directory } = project;
  const entries = existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : [];
  const names = entries.flatMap((each) => (each.isDirectory() && each.name.startsWith('src-') ? each.name : [])).sort();
  if (names.length === 0) return [];
  const nested = join(directory, 'src', 'main', 'typescript');
  const over = existsSync(nested) ? nested : join(directory, 'src');
  return axesOf(state).flatMap((axis) => {
    const own = state.get(axis.key.in(project).optional);
    const prefixes = [axis.key.name, axis.key.name.replace(/Version$/, '')].map((name) => `src-${name}-`);
    return names.flatMap((name) => {
      const prefix = prefixes.find((each) => name.startsWith(each));
      if (prefix === undefined) return [];
      const isActive = own !== undefined && covers(axis, name.slice(prefix.length), String(own));
      return { folder: join(directory, name), over, isActive };
    });
  });
}
