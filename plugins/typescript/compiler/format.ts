import { join } from 'node:path';
import { BuildError, isInside, type Project } from 'tsbt';
import { emits, outputFolders } from '../config/tsconfig.ts';
import type { Compilation, CompilerOptions, ModuleFormat, TypeScriptInstance } from '../keys.ts';
import { declaredFormat } from './defaults.ts';
import { isAtLeast } from './instance.ts';
import type { Output } from './program.ts';

/** The value of `moduleFormat`, if it is not the one that the project's `package.json` gives. */
export function foreignFormat(format: unknown, project: Project): ModuleFormat | undefined {
  if (format === 'esm' || format === 'cjs') return format === declaredFormat(project) ? undefined : format;
  throw new BuildError(`moduleFormat is esm or cjs, and not ${JSON.stringify(format)}.`);
}

/** The options under which the compiler writes a format whatever the `package.json` says. */
export function formatOptions(format: ModuleFormat, compiler: TypeScriptInstance): CompilerOptions {
  const hasBundler = isAtLeast(compiler, format === 'esm' ? 5 : 6, 0);
  const moduleResolution = hasBundler ? 'bundler' : 'node';
  return format === 'esm'
    ? { module: 'esnext', moduleResolution }
    : { module: 'commonjs', moduleResolution, verbatimModuleSyntax: null };
}

/** The manifests that tell Node.js the format of output that differs from its project's. */
export function formatMarkers({ format, options, sources }: Compilation, { directory }: Project): Output[] {
  if (!format || !emits(options)) return [];
  const type = format === 'esm' ? 'module' : 'commonjs';
  const folders = outputFolders(options);
  const holdsOthers = (folder: string): boolean => [directory, ...sources].some((path) => isInside(folder, path));
  if (!options.outDir || folders.some(holdsOthers)) {
    throw new BuildError(
      `moduleFormat is ${format}, which package.json contradicts, and the output has no folder to itself.`,
      {
        hint: `Set an outDir, or "type": "${type}".`,
      },
    );
  }
  const text = `{ "type": "${type}" }\n`;
  return folders.map((folder) => ({ path: join(folder, 'package.json'), text, source: undefined }));
}
