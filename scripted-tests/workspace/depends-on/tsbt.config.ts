import { name, project } from 'tsbt';

export const util = project('util').settings(name.set('@shop/util'));
export const app = project('app').dependsOn(util);
