import { dirname, join, resolve } from 'node:path';
import { foldersUpFrom, isRecord, readJson, type Project } from 'tsbt';
import type { Compilation } from '../typescript/index.ts';
import type { Tsconfig } from './protocol.ts';

/** TypeDoc's options that name files, which it would look for beside the `tsconfig` that it is given. */
const fileOptions = new Set(['entryPoints', 'readme', 'projectDocuments', 'customCss', 'customJs', 'favicon']);

function typedocOptionsIn(file: string): [string, unknown][] {
  const config = readJson(file, { comments: true });
  const options = isRecord(config) && isRecord(config['typedocOptions']) ? config['typedocOptions'] : {};
  const absolute = (path: unknown): unknown =>
    typeof path === 'string' && !/^(?:none$|https?:)/.test(path) ? resolve(dirname(file), path) : path;
  return Object.entries(options).map(([name, value]) => [
    name,
    fileOptions.has(name) ? (Array.isArray(value) ? value.map(absolute) : absolute(value)) : value,
  ]);
}

/**
 * A `tsconfig` that says what `compile` used, from a folder that is not the project's. It extends nothing, since
 * TypeDoc's compiler may not know every option that the project's files have.
 */
export function tsconfigFor(
  { tsconfig, configFiles, options, sources, pathsBase }: Compilation,
  { directory }: Project,
): Tsconfig {
  const absolute = (path: unknown): string => resolve(pathsBase ?? directory, String(path));
  const paths = Object.entries(options['paths'] ?? {}).map(([pattern, list]) => [pattern, [list].flat().map(absolute)]);
  const compilerOptions = {
    typeRoots: foldersUpFrom(directory).map((folder) => join(folder, 'node_modules', '@types')),
    ...options,
    ...(paths.length > 0 && { paths: Object.fromEntries(paths) }),
  };
  const ownLast = configFiles.toSorted((a, b) => Number(a === tsconfig) - Number(b === tsconfig));
  return { compilerOptions, files: sources, typedocOptions: Object.fromEntries(ownLast.flatMap(typedocOptionsIn)) };
}
