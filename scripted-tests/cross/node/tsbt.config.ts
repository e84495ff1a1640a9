import { project } from 'tsbt';
import { crossNodeVersions, nodeHome, nodeVersion } from 'tsbt/plugins';

export default project().settings(
  crossNodeVersions.set([process.versions.node, '22.12']),
  nodeHome.from({ nodeVersion }, ({ nodeVersion }) => (nodeVersion === '22.12' ? '../second' : undefined)),
);
