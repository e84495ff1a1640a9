// What a package manager runs when it installs tsbt from a clone or a git URL: it builds dist/.
import { execSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';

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
 * To prepare a git URL, npm and pnpm clone it and run `npm install` there. In a global install that inner one is global
 * too: it installs no dependency, and links the clone, which is about to be deleted, into npm's global folder.
 */
function unlinkClone() {
  const installed = join(env.npm_config_global_prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules/tsbt');
  if (fs.existsSync(installed) && fs.realpathSync(installed) === here) fs.unlinkSync(installed);
  return installed;
}

/** That link has replaced the folder into which npm was unpacking the package and its dependencies. */
async function repairGlobalFolder(installed) {
  fs.mkdirSync(installed, { recursive: true });
  // This marks the inner install. npm runs the script once more afterwards.
  if (env._PACOTE_NO_PREPARE_) return;
  await build();
  for (const name of ['package.json', 'package-lock.json']) fs.copyFileSync(name, join(installed, name));
  install(installed, '--omit=dev');
  fs.rmSync(join(installed, 'package-lock.json'));
}

const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
if (isGlobal && /[\\/]_tmp_\d+_\w+$/.test(here)) unlinkClone();
await (isGlobal && /[\\/]_cacache[\\/]tmp[\\/]/.test(here) ? repairGlobalFolder(unlinkClone()) : build());
