import { lib } from 'lib';
import type { macro } from 'macro';

export const app: typeof macro | number = lib;
