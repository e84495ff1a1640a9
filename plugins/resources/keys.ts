import { settingKey, taskKey, type Task } from 'tsbt';

/** The absolute paths of the files that go beside the compiler's output: `unmanagedResources` and `managedResources`. */
export const resources = taskKey<string[]>('resources', "The files that go beside the compiler's output.");

/** The files in `unmanagedResourceDirectories` that pass `includeFilter` and `excludeFilter`, less the sources. */
export const unmanagedResources = taskKey<string[]>('unmanagedResources', 'The hand-written resources.', {
  minor: true,
});

/** The files that `resourceGenerators` give. */
export const managedResources = taskKey<string[]>('managedResources', 'The generated resources.', { minor: true });

/** The folders of hand-written resources, relative to the project: `src/main/resources`, or `src/test/resources`. */
export const unmanagedResourceDirectories = settingKey<readonly string[]>(
  'unmanagedResourceDirectories',
  'The folders of hand-written resources.',
);

/** Tasks that write resources into `resourceManaged` and give their paths. */
export const resourceGenerators = settingKey<readonly Task<readonly string[]>[]>(
  'resourceGenerators',
  'The tasks that generate resources.',
);

/** The folder for generated resources. */
export const resourceManaged = settingKey<string>('resourceManaged', 'The folder for generated resources.');

/** Where resources are copied, relative to the project: where the output of the source folder goes, else `dist`. */
export const resourceOutput = taskKey<string>('resourceOutput', 'The folder that resources are copied into.', {
  minor: true,
});

/** Copies `resources` into `resourceOutput`, deletes earlier copies that are stale, and gives each file with its copy. */
export const copyResources = taskKey<readonly (readonly [source: string, copy: string])[]>(
  'copyResources',
  "Copies the resources beside the compiler's output.",
);
