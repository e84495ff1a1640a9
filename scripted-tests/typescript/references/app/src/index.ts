import { one } from '../../lib/src/index.js';

export const count: number = one();
