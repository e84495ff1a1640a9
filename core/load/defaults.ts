import { join } from 'node:path';
import type { Definition } from '../definition/definition.ts';
import * as keys from '../key/kernel-keys.ts';
import { defaultTarget, type Project } from '../project/project.ts';
import { defaultLimit } from '../task/tags.ts';

/** The kernel's definitions in `Global`. */
export const globalDefaults: readonly Definition[] = [
  keys.version.set('0.0.0'),
  keys.aggregate.set(true),
  keys.commands.set([]),
  keys.concurrentRestrictions.set([defaultLimit]),
  keys.logLevel.set('info'),
  keys.onLoad.set((state) => state),
  keys.onUnload.set((state) => state),
];

/** The kernel's definitions in `ThisBuild`. */
export function buildDefaults(root: string, targetRoot: string): Definition[] {
  return [keys.baseDirectory.set(root), keys.target.set(targetRoot)];
}

/** The kernel's definitions in a project. */
export function projectDefaults(project: Project, targetRoot: string): Definition[] {
  const { manifest, directory, id } = project;
  const fromManifest = (definition: Definition): Definition => ({
    ...definition,
    position: { file: join(directory, 'package.json') },
  });
  return [
    keys.thisProject.set(project),
    keys.baseDirectory.set(directory),
    keys.target.set(defaultTarget(targetRoot, id)),
    manifest?.name === undefined ? keys.name.set(id) : fromManifest(keys.name.set(manifest.name)),
    ...(manifest?.version === undefined ? [] : [fromManifest(keys.version.set(manifest.version))]),
  ];
}
