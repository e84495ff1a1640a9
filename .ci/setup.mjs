// Installs the dependencies if the lockfile is newer than they are, and builds dist/.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --ignore-scripts --include=dev --no-audit --no-fund');
}
// The tests' second Node.js is installed apart: among the dependencies, it would be the `node` of every script.
const second = 'test/cross/second-node';
const isWanted = process.argv.includes('--tests');
if (isWanted && changedAt(`${second}/node_modules/.package-lock.json`) < changedAt(`${second}/package-lock.json`)) {
  run(`npm ci --prefix ${second} --ignore-scripts --no-audit --no-fund`);
}
run('npm run --silent build');
