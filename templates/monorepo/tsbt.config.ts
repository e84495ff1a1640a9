import { project } from 'tsbt';

// The members and their dependencies are read from the package.json files. This file only adds to them.
export const app = project('packages/app');
export const core = project('packages/core');
