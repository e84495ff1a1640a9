import type { Build, Project } from 'tsbt';
import { reachedCommands, rootBuildOf } from '../../scripts/index.ts';
import { attempt, isFile } from './disk.ts';
import { Survey } from './survey.ts';
import { readTscCall, type TscCall } from './tsc-call.ts';
import { configFileAt } from './tsconfig.ts';

/** The configurations that the root's `tsc -b` builds, and the survey that found them. */
interface Solution {
  readonly survey: Survey;
  readonly calls: readonly { readonly call: TscCall; readonly files: ReadonlySet<string> }[];
  askers: number;
}

const known = new WeakMap<Build, Solution>();

function readSolution(build: Build): Solution {
  const survey = new Survey(build.rootProject, build);
  const all = reachedCommands(build.rootProject, 'build').flatMap(({ words }) => readTscCall(words) ?? []);
  const calls = all
    .filter(({ followsReferences }) => followsReferences)
    .map((call) => {
      const files = new Set(call.projects.flatMap((path) => survey.expand(path)).map(configFileAt));
      // A configuration that cannot be read is an error of its own project.
      for (const file of files) for (const each of attempt(() => survey.read(file))?.references ?? []) files.add(each);
      return { call, files };
    });
  return { survey, calls, askers: 0 };
}

/** The part of the root's `tsc -b` that lies in a member, as calls in the member's folder. */
export function solutionCalls(survey: Survey): TscCall[] {
  const { build, project } = survey;
  if (project.isRoot || !rootBuildOf(build.rootProject).followsReferences) return [];
  const find = (): string => {
    let solution = known.get(build);
    // Every member asks within one turn of the event loop, and one look at the files serves them all.
    if (!solution || (solution.askers === 0 && !solution.survey.isCurrent())) solution = readSolution(build);
    const current = solution;
    if (current.askers++ === 0) setImmediate(() => (current.askers = 0));
    known.set(build, current);
    const own = current.calls.map(({ call, files }) => ({
      ...call,
      projects: [...files].filter((file) => file.startsWith(project.directory) && survey.owns(file) && isFile(file)),
    }));
    return JSON.stringify(own.filter(({ projects }) => projects.length > 0));
  };
  return JSON.parse(survey.ask(find));
}

/** Whether the root's `tsc -b` builds some of a member. */
export const isInSolution = (project: Project, build: Build): boolean =>
  rootBuildOf(build.rootProject).followsReferences && solutionCalls(new Survey(project, build)).length > 0;
