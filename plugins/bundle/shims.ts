import type { Plugin } from 'esbuild';
import { readText } from 'tsbt';

/** Spelled apart, since tsbt's own build rewrites each mention of a module's URL, in strings too. */
const meta = 'import.meta';
/** As long as what it stands in for, so that a source map still holds. */
const isMain = '__tsbtIsMainFile';

/** What each format lacks of the other's, since a bundle may hold modules of both. */
export const shims = {
  esm: {
    define: { __filename: '__tsbtFilename', __dirname: '__tsbtDirname', [`${meta}.main`]: 'false' },
    banner: `import { createRequire as __tsbtRequire } from 'node:module';
import { fileURLToPath as __tsbtPath } from 'node:url';
const require = __tsbtRequire(${meta}.url), __tsbtFilename = __tsbtPath(${meta}.url), __tsbtDirname = __tsbtPath(new URL('.', ${meta}.url)).slice(0, -1), ${isMain} = ${meta}.main ?? true;`,
  },
  cjs: {
    define: {
      [`${meta}.url`]: '__tsbtUrl',
      [`${meta}.filename`]: '__filename',
      [`${meta}.dirname`]: '__dirname',
      [`${meta}.main`]: 'false',
    },
    banner: `const __tsbtUrl = require('node:url').pathToFileURL(__filename).href, ${isMain} = require.main === module;`,
  },
};

/** In one file, every module would take itself for the main one. The shims deny it to all, and this excepts the entry. */
export function mainModulePlugins(entry: string): Plugin[] {
  const text = readText(entry);
  const contents = text.replace(/(?<!['"`])\bimport\.meta\.main\b(?!['"`])/g, isMain);
  const setup: Plugin['setup'] = (build) =>
    build.onLoad({ filter: /./ }, ({ path }) => (path === entry ? { contents, loader: 'default' } : undefined));
  return contents === text ? [] : [{ name: 'main-module', setup }];
}
