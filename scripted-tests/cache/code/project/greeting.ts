export { word as greeting } from './word.ts';
