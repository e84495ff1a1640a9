// Finds the files that are laid among a project's sources. It runs in the processes of tests and programs, which are
// told of the overlay by TSBT_OVERLAY, and so imports nothing of tsbt's.
const { readFileSync } = process.getBuiltinModule('node:fs');
const { dirname, isAbsolute, join, resolve } = process.getBuiltinModule('node:path');

/** What `TSBT_OVERLAY_RESOLVER` names: call the module with the value of `TSBT_OVERLAY`. */
interface Resolver {
  /** The real path of each file, by its path among the sources. */
  readonly files: ReadonlyMap<string, string>;
  /** Where a file is taken to lie, which is where its own imports start from. */
  placeOf(file: string): string;
  /** The real file that a relative or absolute import means, if that is one of the overlay's. */
  find(specifier: string, importer: string): string | undefined;
}

const endings = ['.ts', '.tsx', '.js', '.jsx', '.mts', '.cts', '.json'];

function openOverlay(file: string): Resolver {
  const stored: { readonly files: Record<string, string> } = JSON.parse(readFileSync(file, 'utf8'));
  const entries = Object.entries(stored.files).map(
    ([place, real]) => [resolve(file, '..', place), resolve(file, '..', real)] as const,
  );
  const files = new Map(entries);
  const places = new Map(entries.map(([place, real]) => [real, place]));
  const placeOf = (real: string): string => places.get(resolve(real)) ?? real;
  return {
    files,
    placeOf,
    find(specifier, importer) {
      if (!isAbsolute(specifier) && !/^\.\.?(?:[\\/]|$)/.test(specifier)) return undefined;
      const path = resolve(dirname(placeOf(importer)), specifier);
      const candidates = [
        path,
        path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2'),
        path.replace(/\.js$/, '.tsx'),
        ...[path, join(path, 'index')].flatMap((stem) => endings.map((ending) => stem + ending)),
      ];
      return candidates.map((each) => files.get(each)).find((real) => real !== undefined);
    },
  };
}

/** The module itself. */
export type OpenOverlay = typeof openOverlay;

module.exports = openOverlay;
