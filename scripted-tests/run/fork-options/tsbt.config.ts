import { project, Test } from 'tsbt';
import { envFiles, envVars, nodeOptions, run } from 'tsbt/plugins';

export default project().settings(
  envFiles.set(['base.env', 'local.env']),
  envVars.in(run).set({ WHERE: 'run', FORCED: 'by the build', DROPPED: undefined }),
  envVars.in(Test).set({ WHERE: 'test' }),
  nodeOptions.in(run).append('--expose-gc'),
);
