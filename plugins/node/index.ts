import { constant, definePlugin, dynamicTask, onDemand, task } from 'tsbt';
import { nodeHome, nodeInstance, nodeVersion, type NodeInstance } from './keys.ts';

export * from './keys.ts';

const running: NodeInstance = Object.freeze({ executable: process.execPath, version: process.versions.node });
const choice = { version: nodeVersion, home: nodeHome };

const usual = constant(running);
const found = task(choice, async (values, context) => (await import('./instance.ts')).findNode(values, context));
const perProject = onDemand(
  nodeInstance.set(
    dynamicTask(choice, ({ version, home }) => (version === running.version && home === undefined ? usual : found)),
  ),
);

/** Chooses the Node.js that runs a project's programs and tests. */
export const NodePlugin = definePlugin({
  name: 'node',
  description: 'Chooses the Node.js that runs programs and tests.',
  trigger: 'allRequirements',
  globalSettings: [nodeVersion.set(running.version), nodeHome.set(undefined)],
  projectSettings: perProject,
});
