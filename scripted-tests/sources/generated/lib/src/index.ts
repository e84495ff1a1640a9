export { made } from './made.js';
