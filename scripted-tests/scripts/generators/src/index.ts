export { table } from './schema.js';
