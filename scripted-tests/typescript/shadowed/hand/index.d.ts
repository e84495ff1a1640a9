export declare const one: number;
export { two } from './two.js';
