import { writeFileSync } from 'node:fs';

writeFileSync('made.js', 'export const made = true;');
