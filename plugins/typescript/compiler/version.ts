import { join } from 'node:path';
import semver from 'semver';
import { BuildError, type Project, type TaskContext } from 'tsbt';
import { installTool } from '../../workspace/index.ts';
import type { TypeScriptInstance } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { aliasesIn } from './installed.ts';
import { compilersInReach, findCompiler, instanceAt } from './instance.ts';

/** Where a project has compilers besides that of its `tsc`. */
function aliasesOf({ manifest, directory }: Project): string[] {
  return ['typescript', ...aliasesIn(manifest)].map((name) => join(directory, 'node_modules', name));
}

const fetched = perRun(async (version, context) =>
  findCompiler(join(await installTool({ typescript: version }, context), 'node_modules', 'typescript'), context),
);

/** A compiler of a version: the one in `home` or an installed one if that fits, and else one that is fetched. */
export async function compilerOfVersion(
  version: unknown,
  home: string | undefined,
  context: TaskContext,
): Promise<TypeScriptInstance> {
  if (typeof version !== 'string' || !(semver.validRange(version) || /^[a-z]+$/.test(version))) {
    throw new BuildError(`typescriptVersion must be a version in quotes, but is ${JSON.stringify(version)}.`, {
      hint: "For example '5.9', '5.9.3' or 'next'.",
    });
  }
  const aliases = [context.project, context.state.build.rootProject].flatMap(aliasesOf);
  const local = [
    home === undefined ? undefined : findCompiler(home, context),
    ...compilersInReach(context),
    ...aliases.map((folder) => instanceAt(folder, context)),
  ];
  return local.find((each) => each && semver.satisfies(each.version, version)) ?? fetched(version, context);
}
