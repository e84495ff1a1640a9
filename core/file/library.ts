import { createRequire } from 'node:module';
import type { Options, PublicExplorer } from 'cosmiconfig';

interface Libraries {
  'cosmiconfig/dist/Explorer.js': {
    Explorer: new (options: Partial<Options> & { moduleName: string }) => PublicExplorer;
  };
  'cross-spawn': typeof import('cross-spawn');
  'fast-glob': typeof import('fast-glob');
  'jsonc-parser': typeof import('jsonc-parser');
  picomatch: typeof import('picomatch');
  'semver/functions/satisfies.js': typeof import('semver/functions/satisfies.js');
  tapable: typeof import('tapable');
  yaml: typeof import('yaml');
}

/** Loads a CommonJS library at its first use, without making the caller asynchronous. */
export const library: <Name extends keyof Libraries>(name: Name) => Libraries[Name] = createRequire(import.meta.url);
