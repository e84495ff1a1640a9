import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { RecordingReader, type Project, type State } from 'tsbt';
import { entryModule } from './keys.ts';
import { readTsconfig } from './references.ts';

/** A project's `entryModule` or its default; `undefined` where the project's own manifest says what importing it gives. */
export function entryModuleOf(project: Project, state: State): string | undefined {
  return state.get(entryModule.in(project)) ?? defaultEntry(project);
}

function defaultEntry({ manifest, directory }: Project): string | undefined {
  const has = (path: string): boolean => existsSync(join(directory, path));
  if (['exports', 'main', 'types', 'typings'].some((field) => manifest?.[field] !== undefined)) return undefined;
  if (manifest && has('index.js')) return undefined;
  const config = readTsconfig(new RecordingReader(), join(directory, 'tsconfig.json'));
  const source = has('src/index.ts') || has('src/index.tsx') ? 'src' : '.';
  if (!config) return has('index.js') ? 'index.js' : 'dist/index.js';
  if (config.outDir === undefined) return posix.join(source, 'index.js');
  return posix.join(config.outDir, posix.relative(config.rootDir ?? source, source), 'index.js');
}
