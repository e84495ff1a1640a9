import { join } from 'node:path';
import { Compile, constant, parallel, relativePath, taskKey, ThisBuild } from 'tsbt';
import type { Project, Result, State, TaskContext } from 'tsbt';
import { recordedOutputs } from '../../cache/index.ts';
import { nodeInstance, nodeVersion } from '../../node/index.ts';
import { compilations, typescriptVersion, type Compilation } from '../../typescript/index.ts';
import { watchFiles } from '../../watch/index.ts';
import { update } from '../../workspace/index.ts';
import { crossFiles } from '../keys.ts';
import type { Combination } from '../switch.ts';
import { updateCopy, type Plan } from './copy.ts';
import { changedFormat, changeFormat } from './format.ts';
import { listWorkspace } from './listing.ts';
import { linkPackages } from './package-links.ts';
import { entryOf } from './session.ts';

/** A combination other than the default, and where it is built. */
interface Cell {
  readonly root: string;
  readonly difference: Combination;
}

const copyWorkspace = taskKey<void>('copyWorkspace', "Updates a combination's copy of the workspace.", {
  namespace: 'cross',
});

/** Has scripts and test runners find the chosen compiler wherever they would find the installed one. */
function linkCompiler(plan: Plan, folder: string, compiler: string): void {
  const modules = folder === '' ? 'node_modules' : `${folder}/node_modules`;
  if (folder !== '' && !plan.has(`${modules}/typescript`)) return;
  plan.set(`${modules}/typescript`, { link: compiler });
  if (process.platform !== 'win32') plan.set(`${modules}/.bin/tsc`, { link: join(compiler, 'bin', 'tsc') });
}

async function planCell(
  home: State,
  { root: copyRoot, difference }: Cell,
  found: { planned: readonly Result<readonly Compilation[] | undefined>[]; nodes: readonly (string | undefined)[] },
  context: TaskContext,
): Promise<Plan> {
  const { state } = context;
  const { root, projects, rootProject } = state.build;
  const compiled = found.planned.map((result) => (result.ok ? (result.value ?? []) : []));
  const { plan, moduleFolders } = listWorkspace(state, {
    compilations: compiled.flat(),
    outputs: new Set(await recordedOutputs(state.build, rootProject)),
    patterns: state.get(crossFiles.in(ThisBuild)),
  });
  await watchFiles(context, () => [...plan.values()].flatMap((item) => ('file' in item ? item.file : [])));
  for (const folder of moduleFolders) linkPackages(plan, folder, home.build, copyRoot);
  const has = (project: Project, key: typeof nodeVersion): boolean =>
    key.name in difference && state.get(key.in(project).optional) === difference[key.name];
  projects.forEach((project, index) => {
    const format = changedFormat(home, state, project);
    if (format) changeFormat(plan, home, { project, format, compilations: compiled[index] ?? [] });
    const compiler = compiled[index]?.[0]?.compiler.directory;
    const folder = relativePath(root, project.directory);
    if (compiler && has(project, typescriptVersion))
      for (const each of ['', folder]) linkCompiler(plan, each, compiler);
    const node = has(project, nodeVersion) ? found.nodes[index] : undefined;
    const program = process.platform === 'win32' ? 'node.exe' : 'node';
    if (node) plan.set(relativePath(root, join(project.directory, 'node_modules', '.bin', program)), { link: node });
  });
  return plan;
}

/** Installs what a combination needs, and brings its copy of the workspace up to date. */
export async function prepareCell(home: State, switched: State, cell: Cell): Promise<void> {
  const { projects, rootProject, session } = switched.build;
  const inputs = {
    installed: update.in(ThisBuild).optional,
    // A project whose configuration is wrong says so when it is compiled, and does not hold up the others.
    planned: parallel(projects.map((project) => compilations.in(project, Compile).optional.result)),
    instances:
      nodeVersion.name in cell.difference
        ? parallel(projects.map((project) => nodeInstance.in(project).optional))
        : constant([]),
  };
  const definition = copyWorkspace.from(inputs, async ({ planned, instances }, context) => {
    const [first] = planned;
    // A script would otherwise run with the installed compiler, and pass for the one that could not be had.
    const hasNoCompiler = typescriptVersion.name in cell.difference && planned.every(({ ok }) => !ok);
    if (hasNoCompiler && first?.ok === false) throw first.error;
    const nodes = instances.map((each) => each?.executable);
    const plan = await planCell(home, cell, { planned, nodes }, context);
    const changed = updateCopy(cell.root, plan);
    context.report(changed === 0 ? { status: 'fresh' } : { reason: `${changed} of the workspace's files had changed` });
  });
  await switched.withSession([...session, entryOf(rootProject, definition)]).run(copyWorkspace.in(rootProject));
}
