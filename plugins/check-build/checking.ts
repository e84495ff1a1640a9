import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { BuildError, createExec, installation, isInside, relativePath, writeAtomically } from 'tsbt';
import type { Build, State } from 'tsbt';

const folderOf = (name: string): string => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
const declarationsOf = (module: string): string[] => [module.replace(/\.js$/, '.d.ts')];

/** The TypeScript files of the build's own that were run to load it. */
function ownModules({ modules, root }: Build): string[] {
  const isOwn = (file: string): boolean =>
    isInside(root, file) && !relativePath(root, file).split('/').includes('node_modules');
  return [...modules.keys()].filter((file) => /\.[cm]?ts$/.test(file) && isOwn(file) && existsSync(file));
}

/** A member that is a plugin is imported from source, and the first of its modules to be run stands for it. */
function memberPlugins({ projects }: Build, files: readonly string[]): [string, string[]][] {
  return projects.flatMap(({ manifest, directory, isRoot }): [string, string[]][] => {
    const isPlugin = manifest?.['tsbtPlugins'] !== undefined && !isRoot;
    const entry = files.find((file) => isInside(directory, file) && !/tsbt\.config\.\w+$/.test(file));
    return isPlugin && manifest.name && entry ? [[manifest.name, [entry]]] : [];
  });
}

/** Options under which the compiler resolves imports as the loader does. */
function configFor(build: Build, files: readonly string[]): object {
  const compilerOptions = {
    target: 'es2023',
    module: 'preserve',
    moduleResolution: 'bundler',
    allowImportingTsExtensions: true,
    allowJs: true,
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    types: ['node'],
    typeRoots: [join(build.root, 'node_modules', '@types'), dirname(folderOf('@types/node'))],
    paths: {
      ...Object.fromEntries(memberPlugins(build, files)),
      tsbt: declarationsOf(installation.kernel),
      'tsbt/plugins': declarationsOf(installation.plugins),
    },
  };
  return { compilerOptions, files };
}

/** Does a `checkBuild` command. */
export async function checkBuild({ build, host, log, signal }: State): Promise<void> {
  const files = ownModules(build);
  if (files.length === 0) return log.info('The build has no TypeScript of its own to check.');
  const config = join(build.createTargetFolder('.'), '.check-build.tsconfig.json');
  writeAtomically(config, JSON.stringify(configFor(build, files), undefined, 2));
  const exec = createExec({ host, directory: host.cwd, log, signal });
  const args = [join(folderOf('typescript'), 'bin', 'tsc'), '-p', config, '--pretty', 'false'];
  const { exitCode, stdout, stderr } = await exec(process.execPath, args, { quiet: true, allowFailure: true });
  if (exitCode === 0)
    return log.info(`The types of ${files.length === 1 ? '1 file' : `${files.length} files`} are right.`);
  for (const problem of (stdout + stderr).trim().split(/\n(?=\S)/))
    log.error(problem.replace(/^(.+?)\((\d+),(\d+)\): error /, '$1:$2:$3: '));
  throw new BuildError('The build definition has type errors.');
}
