import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Project, State } from 'tsbt';
import { managerProgram } from '../../toolkit/package-managers/program.ts';
import { managerSettings } from '../../toolkit/package-managers/settings.ts';
import type { Rules } from '../../toolkit/script/steps.ts';
import { packageManager } from '../workspace/index.ts';

/** How the workspace's package manager runs scripts, with its settings as they are. */
export interface ManagerRules extends Rules {
  /** The shell's program, unless the shell is the manager's own. */
  readonly program: string;
  readonly major: number | undefined;
  /** What it puts in `npm_execpath`. */
  readonly execPath: string | undefined;
  setting(name: string): string | undefined;
}

const known = new WeakMap<State, ManagerRules>();

/** How the package manager runs a project's scripts. Its settings are read once in a command. */
export function managerRules(state: State, project?: Project): ManagerRules {
  const rules = known.get(state) ?? readRules(state);
  known.set(state, rules);
  // Bun gives scripts the variables of these files.
  const loadsFiles = rules.manager === 'bun' && project && has(project.directory, '.env', '.env.local');
  return loadsFiles ? leftToManager(rules) : rules;
}

/** Only pnpm can be told to run a script without its hooks, so the others are left to run those too. */
const leftToManager = (rules: ManagerRules): ManagerRules => ({
  ...rules,
  shell: 'unknown',
  runsHooks: rules.runsHooks && rules.manager === 'pnpm',
});

const has = (folder: string, ...names: string[]): boolean => names.some((name) => existsSync(join(folder, name)));

function readRules(state: State): ManagerRules {
  const site = { root: state.build.root, manager: state.get(packageManager), env: state.host.env };
  const { name: manager, major, execPath } = managerProgram(site);
  const settings = managerSettings(site);
  const setting = (name: string): string | undefined => settings.get(name)?.value;
  const isModernYarn = manager === 'yarn' && major !== 1;
  const program =
    setting('script-shell') ?? (process.platform === 'win32' ? (site.env.ComSpec ?? 'cmd.exe') : '/bin/sh');
  const isPortable = isModernYarn || (manager === 'pnpm' && setting('shell-emulator') === 'true');
  const needsManager =
    has(site.root, '.pnp.cjs', '.pnp.js') ||
    (manager === 'pnpm' && settings.doubts.some(({ isAboutRegistries }) => !isAboutRegistries)) ||
    // Yarn gives scripts the variables of such files.
    (isModernYarn && (has(site.root, '.env.yarn') || setting('inject-environment-files') !== undefined)) ||
    (manager === 'bun' && (setting('run.shell') === 'bun' || setting('run.bun') === 'true'));
  const runsHooks = {
    npm: setting('ignore-scripts') !== 'true',
    pnpm: (setting('enable-pre-post-scripts') ?? String((major ?? 10) >= 9)) === 'true',
    yarn: !isModernYarn && setting('ignore-scripts') !== 'true',
    bun: true,
  }[manager];
  const shell = isPortable ? 'portable' : /(^|\/)(ba|da)?sh$/.test(program) ? 'sh' : 'other';
  const rules: ManagerRules = { manager, runsHooks, shell, program, major, execPath, setting };
  return needsManager ? leftToManager(rules) : rules;
}
