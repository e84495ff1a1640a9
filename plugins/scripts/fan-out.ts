import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Compile, dependenciesOf, isRecord, readJson, relativePath, type Project, type State } from 'tsbt';
import { readFanOut, type FanOut } from '../../toolkit/script/fan-out.ts';
import { expandWords } from '../../toolkit/script/globs.ts';
import type { Variables } from '../../toolkit/script/invocation.ts';
import { chosenBy, inListedOrder, scheduleOf, type Member } from '../../toolkit/script/schedule.ts';
import { optionsOf, runnerOf } from './declarations.ts';
import { manifestScripts, scriptText } from './manifest-scripts.ts';
import { nxTargetsOf } from './nx-targets.ts';
import type { Script } from './request.ts';
import { managerRules } from './rules.ts';
import { declarationsOf } from './run-declarations.ts';
import type { Step } from './shell.ts';

/** All that a step of the root's script would have its tool do. */
export interface FanOutPlan {
  /** The scripts of a stage run side by side, once the stage before has ended. */
  readonly stages: readonly (readonly Script[])[];
  /** Whether a failure leaves the later stages to run. */
  readonly continues: boolean;
  readonly args: readonly string[];
  readonly env: Variables;
  /** Whether the tool is a package manager, a task runner that follows declared edges, or tsbt itself. */
  readonly by: 'manager' | 'runner' | 'tsbt';
}

type Candidate = Member & { readonly project: Project };

/** The workspace's packages as a tool sees them, in the order in which the manifest lists them. */
function membersOf({ build }: State, { tool }: FanOut): Candidate[] {
  const folderOf = ({ directory }: Project): string => relativePath(build.root, directory).replace(/^\.$/, '');
  const members = build.projects.flatMap((project) => {
    const { manifest } = project;
    const name = tool === 'nx' ? nxTargetsOf(project)?.name : manifest?.name;
    if (tool === 'nx' ? name === undefined : !manifest && tool !== 'tsbt') return [];
    const needed = dependenciesOf(project, { configuration: Compile, transitive: false }).map((each) => each.project);
    const listedIn = (...fields: string[]): string[] =>
      needed
        .filter((other) => fields.some((field) => Object.hasOwn(manifest?.[field] ?? {}, other.manifest?.name ?? '')))
        .map(folderOf);
    const dependencies = listedIn('dependencies', 'optionalDependencies');
    return {
      project,
      name,
      folder: folderOf(project),
      dependencies,
      devDependencies: listedIn('devDependencies', 'peerDependencies'),
    };
  });
  return inListedOrder(members, patternsIn(build.rootProject.manifest?.['workspaces']));
}

const patternsIn = (value: unknown): string[] =>
  Array.isArray(value) ? value.map(String) : isRecord(value) ? patternsIn(value['packages']) : [];

/** Whether the tool is one that this workspace uses, and has no setting that changes what a fan-out does. */
function isAsUsual({ tool }: FanOut, state: State): boolean {
  const { manager, major, setting } = managerRules(state);
  const { root, rootProject } = state.build;
  if (tool === 'tsbt') return true;
  if (tool === 'turbo' || tool === 'nx') return runnerOf(declarationsOf(state), tool)?.isComplete() === true;
  if (tool === 'lerna') {
    const file = join(root, 'lerna.json');
    const config = existsSync(file) ? readJson(file, { comments: true }) : undefined;
    if (!isRecord(config) || runnerOf(declarationsOf(state), 'nx')?.isComplete() === false) return false;
    const patterns = patternsIn(rootProject.manifest?.['workspaces']).join();
    const hasOptions = isRecord(config['command']) && 'run' in config['command'];
    return (
      !hasOptions &&
      ['ignore', 'scope', 'sort', 'concurrency'].every((name) => !(name in config)) &&
      (!config['packages'] || patternsIn(config).join() === patterns)
    );
  }
  const settings = ['include-workspace-root', 'if-present', 'bail', 'sort', 'legacy-dir-filtering', 'required-scripts'];
  const own = manager === 'yarn' && major !== 1 ? 'foreach' : manager;
  const isPlain = settings.every((name) => setting(name) === undefined) && setting('workspace-concurrency') !== '1';
  return isPlain && (tool === own || (tool === 'yarn' && manager === 'yarn'));
}

/** The scripts that a tool would run in a member, or `undefined` if it would do something else there. */
function scriptsIn({ project }: Candidate, fanOut: FanOut, step: Step, state: State): Script[] | undefined {
  const { tool, options } = fanOut;
  const declared = declarationsOf(state);
  const runner = runnerOf(declared, tool === 'turbo' ? 'turbo' : 'nx')?.projectAt(project.directory);
  const found = fanOut.scripts.map((name): Script[] | undefined => {
    const script = { project, name };
    const [text, written] = [scriptText(project, name), manifestScripts(project)[name]];
    if (tool === 'tsbt')
      return name !== step.name || name === 'test' ? undefined : project.isRoot || text === undefined ? [] : [script];
    if (tool === 'turbo' || tool === 'nx') {
      const { needsRunner, forwardsArguments } = optionsOf(declared, script);
      if (!runner?.tasks.has(name) && (tool === 'turbo' || text === undefined)) return [];
      const isEndless = project.isRoot && name === step.name;
      return isEndless || needsRunner || (forwardsArguments && fanOut.args.length > 0) ? undefined : [script];
    }
    // pnpm and Yarn pass over the script that has started them.
    if (project.isRoot) return written === undefined || name === step.name ? [] : undefined;
    if (text !== written) return undefined;
    if (written !== undefined) return [script];
    // Where there is no such script, these fail, or look for a program or another member's script of that name.
    const isProgram = (each: Project): boolean => existsSync(join(each.directory, 'node_modules', '.bin', name));
    const looksFurther =
      tool === 'foreach' && (name.includes(':') || [project, state.build.rootProject].some(isProgram));
    return tool === 'yarn' || looksFurther || (tool === 'npm' && !options.has('if-present')) ? undefined : [];
  });
  return found.every((each) => each !== undefined) ? found.flat() : undefined;
}

/** What a step of the root's script would do in the members, if it is a fan-out and all of that is known. */
export function planFanOut(project: Project, step: Step, state: State): FanOutPlan | undefined {
  const { invocation } = step;
  const fanOut =
    project.isRoot && invocation && !step.parts && readFanOut(expandWords(invocation.words, project.directory));
  if (!fanOut || project.aggregates.length === 0 || !isAsUsual(fanOut, state)) return undefined;
  const { tool } = fanOut;
  const args = [...fanOut.args, ...(step.forwarded ?? [])];
  // These are settings of the tool itself.
  if (Object.keys(invocation.env).some((name) => /^((p?npm)_config|TURBO|NX|YARN|LERNA)_/i.test(name)))
    return undefined;
  const chosen = chosenBy(fanOut, membersOf(state, fanOut));
  const scripts = new Map(chosen?.map((member) => [member, scriptsIn(member, fanOut, step, state)]));
  const all = [...scripts.values()];
  const isFound = (name: string): boolean => all.some((some) => some?.some((each) => each.name === name));
  if (!chosen || all.includes(undefined) || !fanOut.scripts.every(isFound)) return undefined;
  const isDeclared =
    tool === 'lerna' && all.flat().some((each) => optionsOf(declarationsOf(state), each!).orderedBy === 'nx');
  const schedule = scheduleOf(isDeclared ? { ...fanOut, tool: 'nx' } : fanOut, chosen);
  const stages = schedule?.stages.map((stage) =>
    stage.flatMap((member) => scripts.get(member) ?? []).filter(({ name }) => name !== step.except),
  );
  const by = tool === 'tsbt' ? tool : /^(turbo|nx|lerna)$/.test(tool) ? 'runner' : 'manager';
  return (
    schedule &&
    stages && { ...schedule, stages: stages.filter(({ length }) => length > 0), args, env: invocation.env, by }
  );
}
