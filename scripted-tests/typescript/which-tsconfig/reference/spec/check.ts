import { one } from '../src/index.js';
export const text: string = one;
