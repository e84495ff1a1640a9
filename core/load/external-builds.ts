import { BuildError } from '../error/build-error.ts';
import { didYouMean } from '../error/suggestion.ts';
import type { BuildRequest, Hooks, LoadContext } from '../plugin/hooks.ts';
import type { ExternalProject } from '../project/declaration.ts';
import type { FoundExternal } from '../project/externals.ts';
import type { Outline } from '../project/outline.ts';
import type { Build } from './build.ts';

async function load(request: BuildRequest, hooks: Hooks): Promise<{ folder: string; build: Build }> {
  const { uri, position } = request;
  const folder = await hooks.resolveBuild.promise(request);
  const build = typeof folder === 'string' ? await hooks.loadBuild.promise(folder, request) : undefined;
  if (folder && build) return { folder, build };
  throw new BuildError(`No plugin can ${folder ? 'load' : 'resolve'} the build ${uri.replace(/\/\/[^/]*@/, '//')}.`, {
    position,
    hint: 'The plugin external knows folders and git URLs.',
  });
}

function projectIn(build: Build, folder: string, { id, position }: ExternalProject): FoundExternal['project'] {
  const project = id === undefined ? (build.projectAt(folder) ?? build.rootProject) : build.findProject(id);
  if (project) return project;
  const ids = build.projects.map((each) => each.id);
  throw new BuildError(`The build ${build.rootProject.id} has no project named ${id}.`, {
    position,
    hint: didYouMean(id ?? '', ids) ?? `It has ${ids.slice(0, 20).join(', ')}.`,
  });
}

/** Has plugins resolve and load each other build that a build refers to. */
export async function findExternals(
  outline: Outline,
  hooks: Hooks,
  context: LoadContext,
  firstWord: string | undefined,
): Promise<FoundExternal[]> {
  const loaded = new Map<string, Awaited<ReturnType<typeof load>>>();
  const found: FoundExternal[] = [];
  for (const [reference, name] of outline.externals) {
    const { uri, position } = reference;
    const base = reference.base === '.' ? context.root : reference.base;
    const key = JSON.stringify([base, uri]);
    const { folder, build } = loaded.get(key) ?? (await load({ ...context, uri, base, position, firstWord }, hooks));
    loaded.set(key, { folder, build });
    found.push({ reference, name, build, project: projectIn(build, folder, reference) });
  }
  return found;
}
