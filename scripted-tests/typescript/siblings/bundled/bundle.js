import { mkdirSync, writeFileSync } from 'node:fs';

mkdirSync('dist', { recursive: true });
writeFileSync('dist/index.js', 'export const weight = 1;');
writeFileSync('dist/index.d.ts', 'export declare const weight: number;');
