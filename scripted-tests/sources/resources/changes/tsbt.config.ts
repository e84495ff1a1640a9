import { join } from 'node:path';
import { Compile, inConfig, project, task, version, writeAtomically } from 'tsbt';
import { excludeFilter, resourceGenerators, resourceManaged, unmanagedResourceDirectories } from 'tsbt/plugins';
import { unmanagedResources } from 'tsbt/plugins';

const stamp = task(
  { folder: resourceManaged, version },
  ({ folder, version }) => {
    writeAtomically(join(folder, 'version.txt'), version);
    return [join(folder, 'version.txt')];
  },
  { cache: {} },
);

export default project().settings(
  inConfig(Compile, [
    resourceGenerators.append(stamp),
    unmanagedResourceDirectories.append('src', 'static'),
    excludeFilter.in(unmanagedResources).append('*.psd', 'static/drafts'),
  ]),
);
