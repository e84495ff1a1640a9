import * as fs from 'node:fs';
import { join } from 'node:path';
import { rig } from '../rig.ts';

/** A build of two projects with no package manager, of which `app` imports `util`. */
export const shop = (definitions = '', more = '') => ({
  'util/src/index.ts': 'export const price = 1;\n',
  'app/src/index.ts': "import { price } from 'util-lib';\nexport const total = price + 1;\n",
  'app/package.json': { name: 'app', version: '1.0.0', type: 'module' },
  'util/package.json': { name: 'util-lib', version: '1.0.0', type: 'module', exports: './dist/index.js' },
  'tsbt.config.ts': `
    import * as fs from 'node:fs';
    import * as tsbt from 'tsbt';
    import * as plugins from 'tsbt/plugins';
    const { env, files, project, taskKey } = tsbt;
    ${more}
    export const util = project('util');
    export const app = project('app').dependsOn(util);
    export default project().settings(${definitions});
  `,
});

/** A checkout at a path of its own, with an empty home folder. */
export function checkout(files, env) {
  const made = rig(files);
  // A busy machine must not make the remote cache seem slow.
  Object.assign(made.env, { TSBT_REMOTE_CACHE_TIMEOUT: '100' }, env);
  return made;
}

/** The contents of all files in some folders of a checkout, by relative path. */
export function contentsOf(build, ...folders) {
  const paths = folders.flatMap((folder) =>
    fs.readdirSync(build.path(folder), { recursive: true }).map((name) => join(folder, name)),
  );
  return Object.fromEntries(
    paths.filter((path) => fs.statSync(build.path(path)).isFile()).map((path) => [path, build.read(path)]),
  );
}

export const warningsOf = ({ stderr }) => stderr.split('\n').filter((line) => line.includes('warning:'));
