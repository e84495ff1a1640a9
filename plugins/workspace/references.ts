import { dirname, join, resolve } from 'node:path';
import { isBuildError, isRecord, type FileReader } from 'tsbt';

/** What discovery needs of a `tsconfig`. */
export interface Tsconfig {
  /** The absolute paths of the configuration files that it references. */
  readonly references: readonly string[];
  readonly outDir: string | undefined;
  readonly rootDir: string | undefined;
}

/** Reads a `tsconfig`. A broken one counts as absent: `compile` reports it, and other commands need not care. */
export function readTsconfig(files: FileReader, file: string): Tsconfig | undefined {
  let config: unknown;
  try {
    config = files.readJson(file, { comments: true });
  } catch (error) {
    if (!isBuildError(error)) throw error;
  }
  if (!isRecord(config)) return undefined;
  const references = (Array.isArray(config.references) ? config.references : [])
    .flatMap((reference: unknown) => (isRecord(reference) && typeof reference.path === 'string' ? reference.path : []))
    .map((path) => resolve(dirname(file), path.replaceAll('\\', '/'), path.endsWith('.json') ? '' : 'tsconfig.json'));
  const options = isRecord(config.compilerOptions) ? config.compilerOptions : {};
  const [outDir, rootDir] = [options.outDir, options.rootDir].map((path) =>
    typeof path === 'string' ? path : undefined,
  );
  return { references, outDir, rootDir };
}

/** The other members that a member's `tsconfig` files reference, directly or through another of its own. */
export function referencedMembers(files: FileReader, directory: string, members: ReadonlySet<string>): Set<string> {
  const own = new Set([join(directory, 'tsconfig.json'), join(directory, 'tsconfig.build.json')]);
  const others = new Set<string>();
  for (const file of own) {
    for (const reference of readTsconfig(files, file)?.references ?? []) {
      let owner = dirname(reference);
      while (!members.has(owner) && owner !== dirname(owner)) owner = dirname(owner);
      if (owner === directory) own.add(reference);
      else if (members.has(owner)) others.add(owner);
    }
  }
  return others;
}
