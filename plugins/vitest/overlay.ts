import { createRequire } from 'node:module';
import type { Environment } from 'tsbt';
import type { ViteServer } from './api.ts';

interface Resolver {
  placeOf(file: string): string;
  find(specifier: string, importer: string): string | undefined;
}

/**
 * Has imports find the files that are laid among the sources, such as generated ones. A plugin would not do: the
 * projects of a configuration do not inherit those that it is started with.
 */
export function showOverlay(servers: readonly ViteServer[], env: Environment): void {
  const { TSBT_OVERLAY: file, TSBT_OVERLAY_RESOLVER: module } = env;
  if (!file || !module) return;
  const overlay: Resolver = createRequire(import.meta.url)(module)(file);
  const find = (id: string, importer: string): { id: string } | undefined => {
    const [path = '', query = ''] = id.split(/(?=\?)/);
    const real = overlay.find(path, importer);
    return real === undefined ? undefined : { id: real.replaceAll('\\', '/') + query };
  };
  for (const server of servers) {
    for (const { pluginContainer } of server.environments ? Object.values(server.environments) : [server]) {
      const usual = pluginContainer.resolveId.bind(pluginContainer);
      pluginContainer.resolveId = async (id, importer, ...rest) => {
        const from = importer && overlay.placeOf(importer);
        const direct = find(id, from ?? file);
        if (direct) return direct;
        // An alias may have made a path of it.
        const resolved = await usual(id, from, ...rest);
        return (resolved && find(resolved.id, file)) ?? resolved;
      };
    }
  }
}
