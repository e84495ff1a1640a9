import { withPackageBinaries, type Project } from 'tsbt';
import { findProgram } from '../../toolkit/package-managers/shims.ts';
import { mayFanOut } from '../../toolkit/script/fan-out.ts';
import { expandWords } from '../../toolkit/script/globs.ts';
import { valuesOf } from '../../toolkit/script/invocation.ts';
import { isolate, leavesOf, type Handed } from '../../toolkit/script/steps.ts';
import { parseScript, wordsOf } from '../../toolkit/script/syntax.ts';
import { isPlaceholder, reachesMembers, scriptText, type Planner, type Step } from '../scripts/index.ts';
import type { TestCommand, TestFramework } from './framework.ts';

/** What the command asks of tests. */
export interface Request {
  /** The name of the key, such as `test` or `testOnly`, if it is one of `Test`. */
  readonly key: string | undefined;
  /** The ids of the projects that it is asked of. */
  readonly projects: readonly string[];
  /** Whether that is the root too, so that the root's script says how the members are tested. */
  readonly hasRoot: boolean;
  readonly isFiltered: boolean;
  readonly isNarrowed: boolean;
}

/** The commands that each framework stands in for. */
export type Commands = Readonly<Record<string, readonly TestCommand[]>>;

/** A fan-out of the root's script to the members' `test` scripts. */
export interface MemberTests extends Required<Handed> {
  /** Ids of projects. Those of a stage are tested side by side, once the stage before has ended. */
  readonly stages: readonly (readonly string[])[];
  readonly continues: boolean;
  readonly by: 'manager' | 'runner' | 'tsbt';
}

/** What `test` makes of a project's `test` script: steps that run as written, around one that is replaced. */
export interface ScriptPlan {
  /** Without a script, the frameworks find the tests by themselves. */
  readonly hasScript: boolean;
  /** No step is replaced, so the script is the project's tests. */
  readonly isWhole: boolean;
  readonly before: readonly Step[];
  /** The steps that frameworks stand in for, each with the name of its framework. */
  readonly calls: readonly (readonly [string, Step])[];
  readonly members?: MemberTests;
  readonly after: readonly Step[];
  /** Whether it may run the members' `test` scripts in some other way. */
  readonly reachesMembers?: boolean;
  /** Whether the steps before the replaced one may build the members, which nothing must then build again. */
  readonly buildsFirst?: boolean;
  /** Whether it is declared that the tests must always run. */
  readonly isUncached?: boolean;
  /** What the root's script hands to this one. */
  readonly handed?: Handed;
  /** A script that this command does not run, since it tests the members by itself. */
  readonly unrun?: string;
  /** Why this command does not test the project. */
  readonly leftOut?: string;
}

const noScript: ScriptPlan = { hasScript: false, isWhole: false, before: [], calls: [], after: [] };

/** A plan's commands, with their globs expanded as the files are now. */
export function commandsOf({ calls }: ScriptPlan, directory: string): Commands {
  const commands: Record<string, TestCommand[]> = {};
  for (const [framework, { invocation }] of calls)
    (commands[framework] ??= []).push({
      directory,
      env: invocation?.env ?? {},
      words: expandWords(invocation?.words ?? [], directory),
    });
  return commands;
}

/** All that a plan rests on. */
export interface PlanInputs {
  readonly project: Project;
  readonly frameworks: readonly TestFramework[];
  readonly planner: Planner;
  readonly request: Request;
}

/** The fan-out of a step, if the members' `test` can do what their scripts would. */
function memberTests(step: Step, { project, planner }: PlanInputs): (MemberTests & { hasOthers: boolean }) | undefined {
  const fanOut = planner.fanOut(project, step);
  if (!fanOut) return undefined;
  const { by, args, env, continues } = fanOut;
  const stages = fanOut.stages.map((stage) => stage.flatMap((each) => (each.name === 'test' ? each.project.id : [])));
  const hasOthers = fanOut.stages.flat().some(({ name }) => name !== 'test');
  // A task runner gives these to other tasks too, which may have started by the time that the tests do.
  const isShared = by === 'runner' && (Object.keys(env).length > 0 || (hasOthers && args.length > 0));
  const stageOf = (id: string): number => stages.findIndex((stage) => stage.includes(id));
  const isOpposed = fanOut.stages
    .flat()
    .some((script) =>
      planner
        .declared(script)
        .before.some((each) => each.name === 'test' && stageOf(each.project.id) > stageOf(script.project.id)),
    );
  return isShared || isOpposed || stages.flat().length === 0
    ? undefined
    : { stages, continues, by, args, env, hasOthers };
}

/** Whether a step may build the members of a workspace. */
function mayBuild({ name, line }: Step): boolean {
  const isBuild = (words: readonly string[]): boolean =>
    mayFanOut(words) || words[0] === 'cd' || (words.includes('tsc') && !words.includes('--noEmit'));
  return name.startsWith('build') || parseScript(line).commands.map(wordsOf).some(isBuild);
}

function planSteps(steps: readonly Step[], inputs: PlanInputs): ScriptPlan {
  const { project, planner } = inputs;
  const plan = divide(steps, inputs);
  const buildsFirst = project.isRoot && leavesOf(plan.before).some(mayBuild);
  return { ...plan, buildsFirst, isUncached: planner.declared({ project, name: 'test' }).isUncached };
}

/** Finds the step to replace. */
function divide(steps: readonly Step[], inputs: PlanInputs): ScriptPlan {
  const { project, frameworks, planner, request } = inputs;
  const variables = planner.runnerVariables({ project, name: 'test' });
  const takerOf = ({ invocation }: Step): string | undefined => {
    const command = invocation &&
      variables && { directory: project.directory, env: invocation.env, words: valuesOf(invocation) };
    return command && frameworks.findLast((each) => each.recognizes?.(command) ?? command.words[0] === each.name)?.name;
  };
  const leaves = leavesOf(steps);
  const fanOut = leaves.find((step) => memberTests(step, inputs));
  const calls = fanOut ? [] : leaves.filter(takerOf);
  // `test` must keep the steps in order, and so replaces one. The other keys run no later step, and may have them all.
  const replaced = fanOut ? [fanOut] : request.key === 'test' ? calls.slice(0, 1) : calls;
  const reaches = reachesMembers(project, 'test');
  const isTsbt = (step: Step): boolean =>
    step.invocation !== undefined &&
    [...Object.keys(step.invocation.env), ...valuesOf(step.invocation)].join(' ') === 'tsbt test';
  const marker = replaced[0] ?? leaves.find(isTsbt);
  if (!marker) return { ...noScript, hasScript: true, isWhole: true, reachesMembers: reaches };
  const cut = isolate(steps, (step) => step === marker || replaced.includes(step));
  const [before, after] = [
    cut.slice(0, cut.indexOf(marker)),
    cut.slice(cut.indexOf(marker) + 1).filter((step) => !replaced.includes(step)),
  ];
  const members = fanOut && memberTests(fanOut, inputs);
  if (replaced.length === 0) return { ...noScript, before, after };
  if (members)
    return {
      ...noScript,
      hasScript: true,
      before,
      members,
      after: [...(members.hasOthers ? [{ ...marker, except: 'test' }] : []), ...after],
    };
  // A member that the root's script does not find tests in could not tell whether a later step does.
  if (project.aggregates.length > 0 && (reaches || replaced.length < calls.length))
    return { ...noScript, hasScript: true, isWhole: true, reachesMembers: reaches };
  const withVariables = (step: Step): Step => ({
    ...step,
    invocation: step.invocation && {
      ...step.invocation,
      env: { ...variables, ...(step.name !== 'test' && { npm_lifecycle_event: step.name }), ...step.invocation.env },
    },
  });
  return {
    hasScript: true,
    isWhole: false,
    before,
    calls: replaced.map((step) => [takerOf(step)!, withVariables(step)]),
    after,
  };
}

/** The program that a script consists of, if that is nowhere to be found. Such a script could run no test. */
function missingProgram({ project, planner }: PlanInputs): string | undefined {
  const [step, ...others] = leavesOf(planner.steps({ project, name: 'test' }));
  const program = others.length === 0 ? step?.invocation?.words[0]?.value : undefined;
  const { PATH: path } = withPackageBinaries(planner.state.host.env, project.directory);
  return program && path && /^\w[\w-]*$/.test(program) && !findProgram(program, path) ? program : undefined;
}

/** Reads a project's `test` script. A member's plan follows from the root's. */
export function planScript(inputs: PlanInputs, root?: ScriptPlan): ScriptPlan {
  const { project, planner, request } = inputs;
  const script = { project, name: 'test' };
  const text = scriptText(project, 'test');
  const { members, isWhole, reachesMembers } = (request.hasRoot && root) || noScript;
  if (members?.stages.some((stage) => stage.includes(project.id))) {
    const { args, env, by } = members;
    if (text === undefined) return { ...noScript, leftOut: 'it has no test script' };
    return { ...planSteps(planner.call(script, { args, env, by }), inputs), handed: { args, env } };
  }
  const isUnscripted =
    (isPlaceholder(text) && !(text === '' && planner.steps(script).length > 1)) || planner.isCaller(script);
  const plan = isUnscripted ? noScript : planSteps(planner.steps(script), inputs);
  const missing = request.hasRoot && root?.calls.length && plan.isWhole ? missingProgram(inputs) : undefined;
  if (missing) {
    planner.state.log.warn(
      `The test script of ${project.id} calls ${missing}, which is not installed, so only the root's tests it.`,
    );
    return noScript;
  }
  // With --filter, the user has chosen the members.
  if (plan.reachesMembers && (request.isFiltered || request.key !== 'test')) return { ...noScript, unrun: text };
  if (members && !request.isFiltered && request.key !== 'testOnly')
    return { ...plan, leftOut: "the root's test script does not choose it" };
  const isRoots = request.key === 'test' && isWhole && (reachesMembers || !plan.hasScript);
  return isRoots ? { ...plan, leftOut: "the root's test script sees to it" } : plan;
}
