import { ThisBuild, name, project, version } from 'tsbt';

export const util = project('util').settings(name.set('@shop/util'));
export const fixtures = project('fixtures');
export const app = project('app').dependsOn(util).dependsOn(fixtures, 'test');

export default project().settings(version.in(ThisBuild).set('1.2.0'));
