import { size } from '../size.js';

console.log(size === 1 ? 'ok has a size' : 'not ok has a size');
