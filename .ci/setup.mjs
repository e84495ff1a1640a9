// Installs the dependencies if the lockfile is newer than they are, and builds dist/ from nothing.
import { execSync } from 'node:child_process';
import { chmodSync, rmSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --ignore-scripts --include=dev --no-audit --no-fund');
}
rmSync('dist', { recursive: true, force: true });
run('npm run --silent build');
// A global install is a link to this file, and must go on working.
chmodSync('dist/bin/tsbt.js', 0o755);
