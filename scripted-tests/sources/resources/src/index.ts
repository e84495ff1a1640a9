import { readdirSync, readFileSync } from 'node:fs';

for (const name of readdirSync(new URL('.', import.meta.url)).filter((each) => each.endsWith('.txt')))
  console.log(`${name}: ${readFileSync(new URL(name, import.meta.url), 'utf8').trim()}`);
