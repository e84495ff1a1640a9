import { join } from 'node:path';
import { foldersUpFrom, Global, installation, settingKey, ThisBuild } from 'tsbt';
import type { DefinitionContext, Definitions, FileReader, Project } from 'tsbt';
import { moduleFormat, typescriptVersion, type ModuleFormat } from '../keys.ts';
import { compilerInstalledIn } from './installed.ts';

/**
 * What `typescriptVersion` is if the build does not set it. While the two are equal, a project gets whichever compiler
 * it has installed, even if that has changed since the build was loaded.
 */
export const installedVersion = settingKey<string>('installedVersion', "The version of the project's own compiler.", {
  namespace: 'typescript',
});

function versionIn(folder: string): string | undefined {
  try {
    return compilerInstalledIn(folder)?.version;
  } catch {
    // `compile` reports a broken install, and `update` must be able to mend it.
    return undefined;
  }
}

/** The build-wide default of `typescriptVersion`. */
export function versionDefaults({ root, files }: DefinitionContext): Definitions {
  // Read so that the build is loaded again after an upgrade.
  files.readText(join(root, 'node_modules', 'typescript', 'package.json'));
  let version: string | undefined;
  for (const folder of [...foldersUpFrom(root), ...foldersUpFrom(installation.directory)])
    version ??= versionIn(folder);
  return [installedVersion.set(version ?? '*'), typescriptVersion.set(installedVersion)];
}

/** The format in which Node.js takes a project's `.js` files to be. */
export function declaredFormat({ manifest, directory, ask }: Project): ModuleFormat {
  const typeAbove = (files: FileReader): string => {
    const file = foldersUpFrom(directory)
      .map((folder) => join(folder, 'package.json'))
      .find((path) => files.hasFile(path));
    // Whether that manifest is valid is no concern of this build's.
    return (file && /"type"\s*:\s*"(module)"/.exec(files.readText(file) ?? '')?.[1]) ?? 'commonjs';
  };
  return (manifest ? manifest['type'] : ask(typeAbove)) === 'module' ? 'esm' : 'cjs';
}

// A project's default must not hide what the build sets for all.
const formatOr = (own: ModuleFormat): Definitions =>
  moduleFormat.from({ wide: moduleFormat.in(ThisBuild).optional }, ({ wide }) => wide ?? own);
const formats = { esm: formatOr('esm'), cjs: formatOr('cjs') };
const ownVersion = typescriptVersion.from(
  { wide: typescriptVersion.in(ThisBuild), usual: installedVersion.in(Global), own: installedVersion },
  ({ wide, usual, own }) => (wide === usual ? own : wide),
);

/** The defaults of `moduleFormat`, and of `typescriptVersion` in a member that has a compiler to itself. */
export function projectDefaults(project: Project): Definitions {
  const format = formats[declaredFormat(project)];
  const isListed = !project.isRoot && project.hasDependency('typescript');
  const own = isListed ? versionIn(project.directory) : undefined;
  return own === undefined ? format : [format, installedVersion.set(own), ownVersion];
}
