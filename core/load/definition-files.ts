import { basename, join } from 'node:path';
import { isDefinition } from '../definition/definition.ts';
import { BuildError } from '../error/build-error.ts';
import type { FileReader } from '../file/file-reader.ts';
import { library } from '../file/library.ts';
import { readManifest } from '../file/manifest.ts';
import { foldersUpFrom } from '../file/path.ts';
import { isPlugin } from '../plugin/plugin.ts';
import { Declaration, isDeclaration, operation } from '../project/declaration.ts';
import { readDeclarative } from './declarative.ts';
import type { Exports, ModuleLoader } from './modules.ts';

const codeFiles = ['ts', 'mts', 'js', 'mjs'].map((extension) => `tsbt.config.${extension}`);
const dataFiles = ['json', 'yaml', 'yml'].map((extension) => `tsbt.config.${extension}`);
/** Names that are surely meant as a definition, in formats that tsbt does not read. */
const strayFiles = ['cjs', 'cts', 'tsx', 'jsx', 'jsonc', 'json5', 'toml'].map(
  (extension) => `tsbt.config.${extension}`,
);

/** A declaration, and the name that it is exported under. */
export interface Exported {
  readonly declaration: Declaration;
  readonly name?: string;
}

/** The nearest folder with a definition or a `package.json`, else `start` itself. */
export function nearestBuild(files: FileReader, start: string): string {
  const marks = ['package.json', ...codeFiles, ...dataFiles, ...strayFiles];
  return foldersUpFrom(start).find((folder) => marks.some((name) => files.hasFile(join(folder, name)))) ?? start;
}

/** Has cosmiconfig search a folder, if `present` says that it will find something: most folders need not load it. */
async function search<T>(
  directory: string,
  present: readonly string[],
  read: (file: string) => T | Promise<T>,
): Promise<T | undefined> {
  const [first, second] = present;
  if (first === undefined) return undefined;
  if (second !== undefined) {
    const other = second === 'package.json' ? 'the "tsbt" field of package.json' : second;
    throw new BuildError(`This folder is also defined by ${other}.`, {
      position: { file: join(directory, first) },
      hint: 'Keep one of them. A folder may have one definition with code and one without.',
    });
  }
  let outcome: { value: T } | { error: unknown } | undefined;
  // cosmiconfig rewrites the message of what a loader throws, and looks into what it returns.
  const loader = async (file: string): Promise<object> => {
    outcome = await (async () => ({ value: await read(file) }))().catch((error: unknown) => ({ error }));
    return { tsbt: {} };
  };
  const loaders = Object.fromEntries(
    [...codeFiles, ...dataFiles].map((name) => [name.slice('tsbt.config'.length), loader]),
  );
  // The function `cosmiconfig` would first look for options of its own in the process's folder: it runs a
  // `.config/config.js` there, and fails on a `package.json` with a byte-order mark.
  const explorer = new (library('cosmiconfig/dist/Explorer.js').Explorer)({
    moduleName: 'tsbt',
    searchPlaces: [...present],
    loaders,
    searchStrategy: 'none',
    cache: false,
    transform: (result) => result,
  });
  await explorer.search(directory);
  if (outcome && 'error' in outcome) throw outcome.error;
  return outcome?.value;
}

function presentIn(files: FileReader, directory: string, names: readonly string[]): string[] {
  const found = files.ask((reader) =>
    reader
      .list(directory)
      .map(({ name }) => name)
      .filter((name) => name.startsWith('tsbt.config.')),
  );
  const stray = found.find((name) => strayFiles.includes(name));
  if (stray !== undefined) {
    throw new BuildError('tsbt reads no definition in this format.', {
      position: { file: join(directory, stray) },
      hint: 'Make it an ES module in tsbt.config.ts, .mts, .js or .mjs, or data in tsbt.config.json or .yaml.',
    });
  }
  // An empty file is read too, so that filling it in is noticed.
  return names.filter((name) => found.includes(name) && files.readText(join(directory, name))?.trim());
}

/** What the definition with no code in a folder declares. */
export async function findDeclarative(files: FileReader, directory: string, isRoot: boolean): Promise<Exported[]> {
  const inManifest = readManifest(files, directory)?.['tsbt'] === undefined ? [] : ['package.json'];
  const present = [...presentIn(files, directory, dataFiles), ...inManifest];
  const found = await search(directory, present, (file) => readDeclarative(file, files.readText(file) ?? '', isRoot));
  return (found ?? []).map((declaration) => ({ declaration }));
}

/** Runs the definition with code in a folder, if there is one. */
export function findCode(
  files: FileReader,
  modules: ModuleLoader,
  directory: string,
): Promise<{ file: string; exports: Exports } | undefined> {
  return search(directory, presentIn(files, directory, codeFiles), async (file) => ({
    file,
    exports: await modules.load(file),
  }));
}

/** The declarations among a definition's exports. Definitions that are exported as the default go to its own project. */
export function exportedDeclarations(file: string, exports: Exports, directory: string): Exported[] {
  return Object.entries(exports).flatMap(([name, value]): Exported[] => {
    if (name !== 'default' && isDeclaration(value)) return [{ declaration: value, name }];
    const items: unknown[] = [value].flat(Infinity);
    const declared = items.filter(isDeclaration).map((declaration) => ({ declaration }));
    if (name !== 'default') return declared;
    if (!items.every((item) => isDeclaration(item) || isDefinition(item) || isPlugin(item))) {
      throw new BuildError(`The default export of ${basename(file)} is no project.`, {
        position: { file },
        hint: 'Write: export default project().settings(...)',
      });
    }
    const settings = operation({ type: 'settings', definitions: items.filter(isDefinition) }, { file });
    return [...declared, { declaration: new Declaration({ type: 'one', directory }, { file }, [settings]) }];
  });
}
