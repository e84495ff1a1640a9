import { isAtLeast } from '../compiler/instance.ts';
import type { Compilation } from '../keys.ts';

/** The options that decide where the compiler looks for an import. Programs with equal rules look in the same places. */
export interface ResolutionRules {
  readonly paths: unknown;
  /** What the entries of `paths` are relative to. */
  readonly pathsBase: string | undefined;
  readonly baseUrl: string | undefined;
  readonly rootDirs: readonly string[];
  readonly suffixes: readonly string[];
  readonly conditions: readonly string[];
  readonly typeRoots: readonly string[] | undefined;
  /** Whether a package's `exports` is sure to hide its other files. */
  readonly followsExports: boolean;
  /** Whether a name may be looked for as a file in each folder above the importer. */
  readonly isClassic: boolean;
  /** Whether Node.js's own modules are declared, so that no package can take their place. */
  readonly declaresBuiltins: boolean;
}

const listOf = (value: unknown): string[] | undefined => (Array.isArray(value) ? value.map(String) : undefined);

/** @param files those of the program */
export function rulesOf({ options, pathsBase, compiler }: Compilation, files: readonly string[]): ResolutionRules {
  const { paths, module, moduleResolution } = options;
  const baseUrl = typeof options['baseUrl'] === 'string' ? options['baseUrl'] : undefined;
  const isModern =
    moduleResolution === undefined
      ? /^(node|preserve)/i.test(String(module)) ||
        (isAtLeast(compiler, 6, 0) && !/amd|umd|system|none/i.test(String(module)))
      : !/^(node|node10|classic)$/i.test(String(moduleResolution));
  return {
    paths,
    pathsBase: paths === undefined ? undefined : (baseUrl ?? pathsBase),
    baseUrl,
    rootDirs: listOf(options['rootDirs']) ?? [],
    suffixes: listOf(options['moduleSuffixes']) ?? [],
    conditions: listOf(options['customConditions']) ?? [],
    typeRoots: listOf(options['typeRoots']),
    followsExports: isModern && options['resolvePackageJsonExports'] !== false,
    isClassic: !isModern && !/^(node|commonjs)/i.test(String(moduleResolution ?? module)),
    declaresBuiltins: files.some((path) => /[\\/]@types[\\/]node[\\/]/.test(path)),
  };
}
