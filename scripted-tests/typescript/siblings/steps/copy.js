import { writeFileSync } from 'node:fs';

writeFileSync('dist/notes.txt', 'notes');
