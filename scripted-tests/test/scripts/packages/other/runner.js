import { existsSync } from 'node:fs';

console.log(`runner: ${JSON.stringify(process.argv.slice(2))}`);
process.exitCode = existsSync('broken') || !existsSync('../../prepared') ? 7 : 0;
