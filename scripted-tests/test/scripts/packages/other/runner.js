import { existsSync } from 'node:fs';

console.log(`runner: ${JSON.stringify(process.argv.slice(2))}`);
process.exitCode = existsSync('broken') ? 7 : 0;
