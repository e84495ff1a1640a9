import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { Plugin } from 'esbuild';
import type { Program } from '../fork/index.ts';

/** The files that are laid among a program's sources, such as generated ones. */
export interface Overlay {
  placeOf(file: string): string;
  find(specifier: string, importer: string): string | undefined;
}

/** A program has one only if some of it is run from source. */
export function overlayOf({ env = {} }: Program): Overlay | undefined {
  const resolver = env['TSBT_OVERLAY_RESOLVER'];
  return resolver === undefined ? undefined : createRequire(import.meta.url)(resolver)(env['TSBT_OVERLAY']);
}

/** Has esbuild find the overlay's files, and resolve their own imports from their places among the sources. */
export const overlayPlugin = (overlay: Overlay): Plugin => ({
  name: 'overlay',
  setup(build) {
    build.onResolve({ filter: /./ }, ({ path, importer, kind, with: attributes }) => {
      if (kind === 'entry-point') return undefined;
      const found = overlay.find(path, importer);
      if (found !== undefined) return { path: found };
      const place = overlay.placeOf(importer);
      if (place === importer) return undefined;
      const from = { importer: place, resolveDir: dirname(place) };
      return build.resolve(path, { kind, ...from, ...(attributes && { with: attributes }) });
    });
  },
});
