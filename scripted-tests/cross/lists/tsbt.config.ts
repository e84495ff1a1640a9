import { project } from 'tsbt';
import { compilerOptions, crossTypeScriptVersions } from 'tsbt/plugins';

const light = compilerOptions.set({ types: [], lib: ['es5'] });

export const shared = project('shared').settings(light, crossTypeScriptVersions.set(['7.1']));
export const old = project('old').dependsOn(shared).settings(light, crossTypeScriptVersions.set(['5.9', '7.1']));
export const other = project('other').settings(light, crossTypeScriptVersions.set(['6.0']));
