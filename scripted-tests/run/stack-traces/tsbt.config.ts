import { project } from 'tsbt';

export const lib = project('lib');
export const app = project('app').dependsOn(lib);
