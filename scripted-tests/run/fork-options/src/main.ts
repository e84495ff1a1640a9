import { basename } from 'node:path';

const shown = process.argv.slice(2).map((name) => `${name}=${process.env[name] ?? 'unset'}`);
console.log(`[${shown.join(' ')}] in ${basename(process.cwd())} with gc ${typeof globalThis.gc}`);
