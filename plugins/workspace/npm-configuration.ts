import type { Environment, Position } from 'tsbt';
import { prefixesOf } from '../../toolkit/package-managers/layer.ts';
import { managerSettings } from '../../toolkit/package-managers/settings.ts';
import type { PackageManager, Resolver } from './keys.ts';

/** One setting of npm's, and where it was made. */
export interface NpmSetting {
  /** With `${NAME}` replaced. It may be a secret. */
  readonly value: string;
  /** The file and line. A setting from the environment or from `resolvers` has none. */
  readonly position?: Position;
  /** A variable that the value names and that is not set. */
  readonly missingVariable?: string;
}

/** What `resolvers`, the environment, `.npmrc` files and the package manager's own files say about registries. */
export interface NpmConfiguration {
  /** A setting by its name in `.npmrc`, such as `https-proxy` or `@shop:registry`. */
  get(name: string): NpmSetting | undefined;
  /** The registry of a package, ending in `/`. It is `undefined` where npm's own default holds. */
  registryFor(packageName: string): string | undefined;
  /** A setting that is tied to a registry, such as `_authToken`: the one whose `//host/path/:` is nearest to the URL. */
  getFor(url: string, name: string): NpmSetting | undefined;
  /** @internal What is configured and not understood, so that a package's registry may not be what it seems. */
  readonly doubts?: readonly { readonly message: string; readonly position?: Position }[];
}

/** Where the configuration is read for. */
export interface NpmSite {
  readonly root: string;
  /** The project's folder. */
  readonly directory?: string;
  readonly env: Environment;
  readonly resolvers: readonly Resolver[];
  readonly manager: PackageManager | undefined;
}

/** See `npmConfiguration`. */
export function readNpmConfiguration({ resolvers, manager = { name: 'npm' }, ...site }: NpmSite): NpmConfiguration {
  const settings = managerSettings({ ...site, manager });
  const chosen = new Map(resolvers.map(({ scope, url }) => [scope ? `${scope}:registry` : 'registry', { value: url }]));
  const get = (name: string): NpmSetting | undefined => chosen.get(name) ?? settings.get(name);
  return {
    get,
    doubts: settings.doubts,
    registryFor(packageName) {
      const scope = /^@[^/]+/.exec(packageName)?.[0];
      const url = (scope && get(`${scope}:registry`)?.value) || get('registry')?.value;
      return url ? url.replace(/\/*$/, '/') : undefined;
    },
    getFor: (url, name) =>
      prefixesOf(url)
        .map((each) => get(`${each}:${name}`))
        .find(Boolean),
  };
}
