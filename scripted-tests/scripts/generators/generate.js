const { readFileSync, writeFileSync } = require('node:fs');

writeFileSync('src/schema.ts', `export const table = '${readFileSync('schema.txt', 'utf8').trim()}';\n`);
