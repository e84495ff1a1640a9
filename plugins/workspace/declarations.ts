import { join } from 'node:path';
import {
  describeError,
  project,
  Test,
  requireUtf8,
  type Declaration,
  type ProjectReference,
  type RunningTask,
  type State,
} from 'tsbt';
import type { Workspace } from './discovery.ts';

/** The members as projects. An edge that would close a cycle holds for tests only. */
export function declareMembers({ members, edges }: Workspace): Declaration[] {
  const needs = new Map<string, Record<'compile' | 'test', ProjectReference[]>>(
    members.map(({ directory }) => [directory, { compile: [], test: [] }]),
  );
  for (const { from, to, closes } of edges) {
    needs.get(from)?.[closes ? 'test' : 'compile'].push({ axis: 'project', directory: to });
  }
  return [...needs].map(([directory, { compile, test }]) => {
    const member = compile.length > 0 ? project(directory).dependsOn(...compile) : project(directory);
    return test.length > 0 ? member.dependsOn(...test, 'test') : member;
  });
}

/** After a failure in a project that is built ahead of one that it needs, prints the cycle that is the likely cause. */
export function explainCycle({ edges }: Workspace, { project, node, run, context }: RunningTask): void {
  const { scope, key } = node.owner;
  if (scope.configuration?.name === Test.name || !['compile', 'build'].includes(key.name)) return;
  for (const { from, closes } of edges) {
    if (!closes || from !== project.directory) continue;
    const ids = closes.map((directory) => run.state.build.projectAt(directory)?.id);
    context.log.error(
      `These projects depend on each other in a cycle: ${ids.join(' -> ')}.\n` +
        `So ${ids[0]} is built before ${ids[1]}, and only its tests can import what ${ids[1]} builds.`,
    );
  }
}

/** Why the last `update` has left a workspace's `node_modules` short of something, if it has. */
export const omissions = new WeakMap<Workspace, string>();

/** After a failure, of which a package that is not installed may well be the cause. */
export function explainOmission(workspace: Workspace, { log }: State): void {
  const omission = omissions.get(workspace);
  if (omission) log.warn(`Nothing was installed: ${omission}. A plain tsbt update installs everything.`);
}

/** After a failure: tsbt reads a manifest in UTF-16, but the programs that it starts stop at one and do not say why. */
export function explainEncoding({ members }: Workspace, { log, host }: State): void {
  try {
    requireUtf8(
      members.map(({ directory }) => join(directory, 'package.json')),
      'Node.js',
    );
  } catch (error) {
    log.warn(describeError(error, host.cwd).join('\n'));
  }
}
