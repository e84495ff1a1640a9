export { made } from './made.js';
export { made as theirs } from 'lib';
