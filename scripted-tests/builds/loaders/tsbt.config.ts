import { externalProject, project } from 'tsbt';

export const tiles = externalProject('shelf:tiles');

export default project().dependsOn(tiles);
