import { join } from 'node:path';
import { BuildError, commands, definePlugin, listWords, type Hooks, type Project, type State } from 'tsbt';
import { cleanFiles } from '../clean/index.ts';
import { nodeVersion } from '../node/index.ts';
import { packageBin } from '../package/index.ts';
import { publish, publishCheck } from '../publish/index.ts';
import { publishLocal } from '../publish-local/index.ts';
import { moduleFormat, TypeScriptPlugin, typescriptVersion } from '../typescript/index.ts';
import { crossCommands } from './commands.ts';
import * as keys from './keys.ts';
import { cellsFolder, currentSwitch, currentVisit } from './switch.ts';
import { variantDefinitions } from './variants.ts';

export * from './keys.ts';

const cellRootPattern = /^.*[\\/]\.?target[\\/]\.cross[\\/][^\\/]+[\\/][^\\/]+/;

/** The projects that a switched build is asked to choose from, before any other plugin has seen them. */
const offered = new WeakMap<State, readonly Project[]>();

function tapSelection(hooks: Hooks): void {
  hooks.selectProjects.tap({ name: 'cross', stage: -100 }, (projects, state) => {
    if (state.attribute(currentVisit)) offered.set(state, projects);
    return projects;
  });
  hooks.selectProjects.tap({ name: 'cross', stage: 100 }, (projects, state, key) => {
    const visit = state.attribute(currentVisit);
    if (!visit) return projects;
    const { home, selected } = visit;
    const there = (offered.get(state) ?? projects).flatMap(({ id }) => home.build.findProject(id) ?? []);
    const chosen = home.build.hooks.selectProjects.call(there, home, key);
    return chosen.flatMap(({ id }) => (selected.has(id) && state.build.findProject(id)) || []);
  });
}

function tapTurns(hooks: Hooks): void {
  hooks.beforeTask.tap('cross', ({ run: { state }, node: { owner } }) => {
    if (!state.attribute(currentSwitch)?.turn || owner.key.id === packageBin.info.id) return;
    if (state.build.graph.find({ ...owner.scope, task: owner.key }, keys.crossOnce.info)?.value !== true) return;
    throw new BuildError(`${owner.key.name} must run once for all combinations, and here would run for each.`, {
      hint: 'Mark the task that needs it in the same way: crossOnce.in(thatTask).set(true).',
    });
  });
  hooks.afterTask.tap('cross', ({ run, project }, { status }) => {
    const isVisiting = status === 'failed' && run.state.attribute(currentVisit);
    if (isVisiting) run.state.attribute(currentSwitch)?.turn?.failed.add(project.id);
  });
}

function tapWarnings(hooks: Hooks): void {
  hooks.beforeRun.tapPromise('cross', async ({ state, roots }) => {
    const sending = roots.filter(({ owner }) => [owner.key.id, owner.scope.task?.id].includes(publish.info.id));
    if (sending.length === 0 || state.attribute(currentSwitch)?.extra) return;
    const projects = sending.flatMap(({ owner }) => state.build.findProject(owner.scope.project) ?? []);
    (await import('./dual/packaging.ts')).warnOfOneFormat(state, projects);
  });
  hooks.afterTask.tap('cross', ({ run, project, context }, { status }) => {
    const folders = status === 'failed' ? run.state.attribute(currentVisit)?.laidOver(project.id) : undefined;
    if (folders?.length)
      context.log.info(`In this combination, src also has the files of ${listWords(folders, 'and')}.`);
  });
}

/** The values that `+`, `++`, `^` or `^^` have given axes, by their names. It is `undefined` if nothing is switched. */
export function switchedValues(state: State): Readonly<Record<string, string>> | undefined {
  const { values = {} } = state.attribute(currentSwitch) ?? {};
  return Object.keys(values).length > 0 ? values : undefined;
}

/** `+`, `++`, `^` and `^^`: runs commands for other versions of TypeScript and Node.js, module formats, and any other axis. */
export const CrossPlugin = definePlugin({
  name: 'cross',
  description: 'Runs commands for several versions of TypeScript and Node.js, and for both module formats.',
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(...crossCommands),
    keys.crossAxes.set([
      { key: typescriptVersion, values: keys.crossTypeScriptVersions, isVersion: true },
      { key: moduleFormat, values: keys.crossModuleFormats, choices: ['esm', 'cjs'] },
      { key: nodeVersion, values: keys.crossNodeVersions, isVersion: true },
    ]),
    [keys.crossTypeScriptVersions, keys.crossNodeVersions, keys.crossTsbtVersions, keys.crossFiles].map((key) =>
      key.set([]),
    ),
    keys.crossModuleFormats.set([]),
    keys.crossOnce.set(false),
    [packageBin, publish, publishCheck, publishLocal].map((task) => keys.crossOnce.in(task).set(true)),
  ],
  projectSettings: (project, { targetRoot }) => [
    project.isRoot && project.hasPlugin('clean') ? cleanFiles.append(join(targetRoot, cellsFolder)) : [],
    project.hasPlugin(TypeScriptPlugin) ? variantDefinitions(project) : [],
  ],
  hooks(hooks) {
    // A copy lies inside the workspace that it is a copy of.
    hooks.findRoot.tap({ name: 'cross', stage: -1 }, ({ root }) => cellRootPattern.exec(root)?.[0]);
    hooks.aroundCommand.tap('cross', (proceed, event) => {
      const current = event.state.attribute(currentSwitch);
      return current ? async () => (await import('./routing.ts')).route(event, current, proceed) : proceed;
    });
    tapSelection(hooks);
    tapTurns(hooks);
    tapWarnings(hooks);
  },
});
