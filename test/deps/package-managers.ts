import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { repository, rig, type Files } from '../rig.ts';
import { serve } from '../workspace/registry.ts';

/** A package whose module exports its name and version. */
export const published = (name: string, version: string, fields: object = {}) => ({
  'package.json': { name, version, ...fields },
  'index.js': `module.exports = '${name} ${version}';`,
});

const packages = [
  published('pad', '1.0.0'),
  published('pad', '1.1.0'),
  published('pad', '2.0.0'),
  published('wrap', '1.0.0', { dependencies: { pad: '^1.0.0' } }),
  published('theme', '1.0.0', { peerDependencies: { pad: '^1.0.0' } }),
  published('check', '1.0.0'),
  published('broken', '1.0.0', { dependencies: { gone: '1' } }),
];

const workspaces = ['p/*'];
const berry = 'nodeLinker: node-modules\nenableTelemetry: false\nunsafeHttpWhitelist: [127.0.0.1]\n';

/** Each real package manager: its program, and what makes a workspace its own. */
export const managers = {
  npm: { lockfile: 'package-lock.json', link: '*', root: { workspaces }, files: {} },
  pnpm: {
    program: ['pnpm', 'pnpm/bin/pnpm.cjs'],
    lockfile: 'pnpm-lock.yaml',
    link: 'workspace:*',
    root: {},
    files: { 'pnpm-workspace.yaml': 'packages:\n  - p/*\n' },
  },
  'Yarn 1': {
    program: ['yarn', 'yarn/bin/yarn.js'],
    lockfile: 'yarn.lock',
    link: '*',
    root: { workspaces },
    files: { 'yarn.lock': '' },
  },
  'Yarn 4': {
    program: ['yarn', '@yarnpkg/cli-dist/bin/yarn.js'],
    lockfile: 'yarn.lock',
    link: 'workspace:*',
    root: { workspaces },
    files: { '.yarnrc.yml': berry, 'yarn.lock': '' },
  },
} as const;

export type ManagerName = keyof typeof managers;
export const managerNames = Object.keys(managers) as ManagerName[];

/** A workspace of `p/*` whose package manager is on the path, and knows no registry but one on loopback. */
export async function workspaceOf(name: ManagerName, files: Files, root: object = {}) {
  const manager = managers[name];
  const registry = await serve(...packages);
  const build = rig({
    'package.json': { name: 'shop', private: true, ...manager.root, ...root },
    ...manager.files,
    ...files,
  });
  const bin = join(build.outside, 'bin');
  mkdirSync(bin);
  if ('program' in manager)
    symlinkSync(join(repository, 'node_modules', manager.program[1]), join(bin, manager.program[0]));
  const { YARN_REGISTRY, YARN_CACHE_FOLDER, ...common } = registry.env;
  const own = name === 'Yarn 4' ? { YARN_NPM_REGISTRY_SERVER: YARN_REGISTRY } : { YARN_REGISTRY, YARN_CACHE_FOLDER };
  Object.assign(build.env, common, own, {
    HOME: build.outside,
    npm_config_audit: 'false',
    PATH: [bin, build.env.PATH].join(delimiter),
  });
  for (const variable of Object.keys(build.env)) if (/_proxy$/i.test(variable)) delete build.env[variable];
  return { build, registry, ...manager };
}
