export { compiler } from './compiler.js';
