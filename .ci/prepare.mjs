// What a package manager runs when it installs tsbt from a clone or a git URL: it builds dist/.
import { execSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join, sep } from 'node:path';

const { env } = process;
const here = fs.realpathSync('.');
const install = (cwd, option) =>
  execSync(`npm ci --global=false --location=project --ignore-scripts --no-audit --no-fund ${option}`, {
    cwd,
    stdio: ['ignore', 2, 2],
  });

async function build() {
  if (!fs.existsSync('node_modules/rolldown')) install('.', '--include=dev');
  await import('./build.mjs');
}

/**
 * To prepare a git URL, npm clones it into its cache and runs `npm install` there, and then this script once more. In a
 * global install that inner one is global too. It installs no dependency, and it replaces the folder into which the
 * package and its dependencies are being unpacked with a link to the clone, which is then deleted. So make that folder
 * again.
 */
async function prepareGlobalClone() {
  const installed = join(env.npm_config_global_prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules/tsbt');
  if (fs.existsSync(installed) && fs.realpathSync(installed) === here) fs.unlinkSync(installed);
  fs.mkdirSync(installed, { recursive: true });
  // The inner install is marked by this. The work is left to the second call.
  if (env._PACOTE_NO_PREPARE_) return;
  await build();
  for (const name of ['package.json', 'package-lock.json']) fs.copyFileSync(name, join(installed, name));
  install(installed, '--omit=dev');
  fs.rmSync(join(installed, 'package-lock.json'));
}

const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
await (isGlobal && here.includes(`${sep}_cacache${sep}tmp${sep}`) ? prepareGlobalClone() : build());
