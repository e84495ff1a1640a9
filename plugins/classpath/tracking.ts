import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, constant, dependenciesOf, name, version } from 'tsbt';
import type { Configuration, Project, Run, Setting, State, Task, TaskContext } from 'tsbt';
import { recordedOutputs } from '../cache/index.ts';
import { products } from '../scripts/index.ts';
import { entryModuleOf } from '../workspace/index.ts';
import { exportToInternal, type Classpath, type TrackLevel } from './keys.ts';
import { partsNeeded } from './packages.ts';

const levels: readonly unknown[] = ['never', 'ifMissing', 'always'] satisfies TrackLevel[];

function rank(key: string, level: unknown): number {
  if (levels.includes(level)) return levels.indexOf(level);
  throw new BuildError(`${key} must be 'always', 'ifMissing' or 'never', but is ${JSON.stringify(level)}.`);
}

const stringsIn = (value: unknown): string[] =>
  typeof value === 'string' ? [value] : typeof value === 'object' ? Object.values(value ?? {}).flatMap(stringsIn) : [];

/** Whether what the compiler wrote is gone; where that is not on record, whether what the package names is. */
async function isMissing(project: Project, state: State): Promise<boolean> {
  const recorded = await recordedOutputs(state.build, project, 'compile');
  if (recorded.length > 0) return recorded.some((path) => !existsSync(path));
  const named = [
    entryModuleOf(project, state),
    ...['main', 'types', 'exports'].map((field) => project.manifest?.[field]),
  ];
  const entries = stringsIn(named).filter((path) => !/\*|\.json$/.test(path));
  return entries.length === 0 || entries.some((path) => !existsSync(join(project.directory, path)));
}

/** Whose products are wanted. */
export interface ProductRequest {
  readonly configuration: Configuration;
  readonly reach: 'direct' | 'all';
  /** The dependent's `trackInternalDependencies`. */
  readonly level: TrackLevel;
  readonly run: Run | undefined;
}

/** For each dependency, the task that makes its products, or else those as they stand. */
export function planProducts(
  { configuration, reach, level, run }: ProductRequest,
  { project, state, log, report }: TaskContext,
): Promise<(Task<Classpath> | Setting<Classpath>)[]> {
  report({ status: 'fresh' });
  const parts =
    reach === 'all'
      ? partsNeeded(project, configuration)
      : dependenciesOf(project, { configuration, transitive: false });
  const needed = new Set(parts.map((part) => part.project).filter((each) => each !== project));
  const tracked = rank('trackInternalDependencies', level);
  // One that the command builds anyway is waited for, or its output would be read while it is being written.
  const asked = new Set(run?.roots.map(({ owner }) => owner.scope.project));
  return Promise.all(
    [...needed].map(async (other) => {
      const lower = levels[Math.min(tracked, rank('exportToInternal', state.get(exportToInternal.in(other))))];
      const isBuilt =
        lower === 'always' || asked.has(other.id) || (lower === 'ifMissing' && (await isMissing(other, state)));
      if (isBuilt && other.hasPlugin('scripts')) return products.in(other);
      log.debug(`${other.id} is not tracked, and is taken as it stands.`);
      const entry = { name: state.get(name.in(other)), version: state.get(version.in(other)) };
      return constant<Classpath>([{ directory: other.directory, ...entry, project: other.id }]);
    }),
  );
}
