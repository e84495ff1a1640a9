export { discoverTests, ownFiles, suggestTests } from './discovery.ts';
export { afterTesting, testAll, testSelected } from './modes.ts';
export { planScript } from './script-plan.ts';
