import { lstatSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { succeeded } from '../new/packed.ts';
import { repository, Rig, rig } from '../rig.ts';
import { copyCheckout } from './checkout.ts';
import { startMirror } from './mirror.ts';

/** Holds the two sources, and the package managers' caches. */
const site = new Rig();
const sources = { tarball: '', 'git URL': '' };
let mirror: Awaited<ReturnType<typeof startMirror>>;

beforeAll(async () => {
  mirror = await startMirror();
  const options = ['--ignore-scripts', '--offline', '--silent', `--cache=${site.path('npm-cache')}`];
  await succeeded(site.spawn('npm', ['pack', repository, ...options], { input: '' }));
  sources.tarball = site.path(readdirSync(site.root).find((name) => name.endsWith('.tgz'))!);
  sources['git URL'] = `git+${pathToFileURL(site.path('tsbt'))}#${copyCheckout(site.path('tsbt'))}`;
});
afterAll(() => (mirror.close(), site.dispose()));

const pnpm = [process.execPath, join(repository, 'node_modules/pnpm/bin/pnpm.cjs')];

/** The commands of docs/getting-started.md. */
function installing(manager: string, place: string, source: string) {
  const where = place === 'global' ? '--global' : '--save-dev';
  if (manager === 'npm') return ['npm', 'install', where, source];
  return [...pnpm, 'add', where, ...(source.startsWith('git+') ? [`--allow-build=tsbt@${source}`] : []), source];
}

const definition = `
import { name, project } from 'tsbt';
import { compilerOptions } from 'tsbt/plugins';
export default project().settings(compilerOptions.set({ removeComments: true }), name.set(NAME));
`;

describe.each(['npm', 'pnpm'] as const)('with %s', (manager) => {
  describe.each(['tarball', 'git URL'] as const)('from a %s', (source) => {
    test.each(['global', 'local'] as const)(
      'a %s tsbt scaffolds, builds, and has types',
      async (place) => {
        const user = rig(place === 'local' ? { 'package.json': { name: 'holder', private: true } } : {});
        const prefix = join(user.outside, 'prefix');
        const programs = place === 'local' ? user.path('node_modules/.bin') : join(prefix, 'bin');
        Object.assign(user.env, {
          HOME: user.outside,
          PATH: [programs, user.env.PATH].join(delimiter),
          PNPM_HOME: programs,
          npm_config_prefix: prefix,
          npm_config_registry: mirror.url,
          npm_config_noproxy: '127.0.0.1',
          npm_config_prefer_offline: 'true',
          npm_config_audit: 'false',
          npm_config_update_notifier: 'false',
          npm_config_cache: site.path('npm-cache'),
          ...(manager === 'pnpm' && { npm_config_store_dir: site.path('store'), XDG_CACHE_HOME: site.path('cache') }),
        });
        const start = (cwd: string, [command = '', ...args]: string[]) => user.spawn(command, args, { cwd, input: '' });
        const tsbt = (cwd: string, ...args: string[]) => succeeded(start(cwd, ['tsbt', ...args]));
        await succeeded(start('.', installing(manager, place, sources[source])));
        const ofNpm = lstatSync(join(prefix, 'lib/node_modules/tsbt'), { throwIfNoEntry: false });
        expect(ofNpm?.isDirectory()).toBe((manager === 'npm' && place === 'global') || undefined);

        await tsbt('.', 'new', 'library', '--name=util');
        user.write({ 'util/tsbt.config.ts': definition.replace('NAME', "'renamed'") });
        expect(await tsbt('util', 'compile', 'test', 'package')).toMatch(/1 passed[^]*renamed-\S+\.tgz/);
        expect(user.read('util/dist/index.js')).not.toContain('/**');

        // A dev dependency's types are found in node_modules, and a global one's through the link that `new` makes.
        const types = user.path(place === 'local' ? 'node_modules/tsbt' : 'util/.tsbt-sdk/node_modules/tsbt');
        expect(realpathSync(types).startsWith(user.outside)).toBe(true);
        const file = place === 'local' ? 'wrong.mts' : 'util/tsbt.config.ts';
        user.write({ [file]: definition.replace('NAME', '1') });
        const tsc = [process.execPath, join(repository, 'node_modules/typescript/bin/tsc')];
        const alone = ['--noEmit', '--strict', '--module', 'nodenext', file];
        const { stdout } = await (place === 'local' ? start('.', [...tsc, ...alone]) : start('util', tsc)).ended;
        expect(stdout.match(/^\S+: error.*/gm)).toEqual([expect.stringMatching(/\(4,\d+\): error TS(2345|2769)/)]);
      },
      600_000,
    );
  });
});
