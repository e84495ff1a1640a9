import { definePlugin } from 'tsbt';
import { targetFolders } from '../clean/index.ts';
import { excludeFilter, TypeScriptPlugin } from '../typescript/index.ts';
import { managedResources, resourceGenerators, unmanagedResourceDirectories, unmanagedResources } from './keys.ts';
import { mainFolder, projectDefinitions } from './tasks.ts';

export * from './keys.ts';
export { testResourceSettings } from './tasks.ts';

/** Resources: files that are not compiled, and go beside the compiler's output. */
export const ResourcesPlugin = definePlugin({
  name: 'resources',
  description: "Copies resources beside the compiler's output.",
  requires: [TypeScriptPlugin],
  trigger: 'allRequirements',
  globalSettings: [
    unmanagedResourceDirectories.set([mainFolder]),
    resourceGenerators.set([]),
    managedResources.set([]),
    excludeFilter.in(unmanagedResources).set(['.*', '*~']),
    targetFolders.append('resource_managed', 'resources'),
  ],
  projectSettings: projectDefinitions,
});
