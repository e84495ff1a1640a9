export { checkFrameworks } from './checks.ts';
export { discoverTests, ownFiles, suggestTests } from './discovery.ts';
export { afterTesting, testAll, testSelected } from './modes.ts';
export { planScript } from './script-plan.ts';
export { callsOf } from './setup.ts';
export { applyFilters } from './suite.ts';
export { runScriptOn } from './whole-script.ts';
