import { compiler } from 'shared';
import type { Expected } from './expected.js';

declare const console: { log(text: string): void };

const checked: Expected = compiler;
console.log(`shared was built by ${checked}`);
