import { settingKey, taskKey } from 'tsbt';
import type { ClasspathEntry } from '../scripts/index.ts';

/** Packages that can be imported, nearest first. */
export type Classpath = readonly ClasspathEntry[];

/** The `products` of the projects that a configuration needs, however indirectly. */
export const internalDependencyClasspath = taskKey<Classpath>(
  'internalDependencyClasspath',
  'The projects that are needed, built.',
  { minor: true },
);

/** The installed packages that a configuration needs, however indirectly. `Runtime` has no `devDependencies`. */
export const externalDependencyClasspath = taskKey<Classpath>(
  'externalDependencyClasspath',
  'The installed packages that are needed.',
  { minor: true },
);

/** `internalDependencyClasspath`, then `externalDependencyClasspath`. */
export const dependencyClasspath = taskKey<Classpath>('dependencyClasspath', 'The packages that are needed, built.');

/** `products`, then `dependencyClasspath`. */
export const fullClasspath = taskKey<Classpath>('fullClasspath', "The project's own package and all that it needs.");

/** When a dependency is built for its dependents: always, only if it has no output, or never. */
export type TrackLevel = 'always' | 'ifMissing' | 'never';

/** When the project has its dependencies built. The lower of this and a dependency's `exportToInternal` holds. */
export const trackInternalDependencies = settingKey<TrackLevel>(
  'trackInternalDependencies',
  "When the project's dependencies are built for it: always, ifMissing or never.",
);

/** When the project is built for its dependents. */
export const exportToInternal = settingKey<TrackLevel>(
  'exportToInternal',
  'When the project is built for its dependents: always, ifMissing or never.',
  { minor: true },
);
