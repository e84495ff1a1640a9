// Installs the dependencies if the lockfile is newer than they are, and builds dist/. With --tests, also those of
// test/tools.
import { execSync } from 'node:child_process';
import { lstatSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

for (const folder of process.argv.includes('--tests') ? ['.', 'test/tools'] : ['.']) {
  // `npm ci` would empty a folder that is linked from another checkout.
  if (lstatSync(`${folder}/node_modules`, { throwIfNoEntry: false })?.isSymbolicLink()) continue;
  if (changedAt(`${folder}/node_modules/.package-lock.json`) >= changedAt(`${folder}/package-lock.json`)) continue;
  run(`npm ci --prefix ${folder} --ignore-scripts --include=dev --no-audit --no-fund`);
}
run('npm run --silent build');
