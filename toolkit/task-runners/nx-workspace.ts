import { resolve } from 'node:path';
import { fieldsOf, itemsOf, stringsOf } from './fields.ts';
import { namesOthers } from './nx-edges.ts';
import { askNx } from './nx-graph.ts';
import { readNxProject, type NxProject, type NxWorkspace } from './nx-projects.ts';
import { readNxSettings } from './nx-settings.ts';
import type { Fields, Workspace } from './task-runner.ts';

/** Reads the projects of Nx, if the root has `nx.json`. Where the files do not say all, Nx itself is asked. */
export function readNxWorkspace(workspace: Workspace): NxWorkspace | undefined {
  const settings = readNxSettings(workspace);
  if (!settings) return undefined;
  const projects = workspace.members.flatMap((member) => readNxProject(workspace, settings, member) ?? []);
  const written: NxWorkspace = { ...workspace, settings, projects, source: 'files' };
  const needsOthers = projects.some(({ implicitDependencies }) => namesOthers(written, implicitDependencies));
  if (!settings.infers && !needsOthers) return written;
  const answer = askNx(workspace);
  if (answer && 'graph' in answer) return fromGraph(written, answer.graph);
  return { ...written, source: 'incomplete files', failure: answer?.failure };
}

function fromGraph(written: NxWorkspace, graph: Fields): NxWorkspace {
  const members = new Map(written.members.map((member) => [member.directory, member]));
  const nodes = new Map(
    Object.entries(fieldsOf(graph.nodes)).map(([name, node]) => {
      const data = fieldsOf(fieldsOf(node).data);
      const labels = { name, root: String(data.root), tags: stringsOf(data.tags) };
      return [name, { labels, data, member: members.get(resolve(written.root, labels.root)) }];
    }),
  );
  const successors = (name: string): string[] =>
    itemsOf(fieldsOf(graph.dependencies)[name])
      .map((edge) => String(fieldsOf(edge).target))
      .filter((target) => nodes.has(target));
  const reachesOthers = (start: string): boolean => {
    const reached = new Set([start]);
    for (const name of reached) for (const next of successors(name)) reached.add(next);
    return [...reached].some((name) => !nodes.get(name)?.member);
  };
  const others = [...nodes.values()].filter(({ member }) => !member).map(({ labels }) => labels);
  const inFiles = new Map(written.projects.map(({ member, targets }) => [member, targets]));

  const projects = [...nodes.values()].flatMap(({ labels, data, member }): NxProject[] => {
    if (!member) return [];
    const targets = new Map(Object.entries(fieldsOf(data.targets)).map(([name, each]) => [name, fieldsOf(each)]));
    const isInferred = (name: string): boolean =>
      inFiles.get(member)?.get(name)?.executor !== targets.get(name)?.executor;
    return [
      {
        ...labels,
        member,
        targets,
        namedInputs: fieldsOf(data.namedInputs),
        implicitDependencies: [],
        inferred: new Set([...targets.keys()].filter(isInferred)),
        dependencies: [...new Set(successors(labels.name).flatMap((name) => nodes.get(name)?.member?.directory ?? []))],
        hasOtherDependencies: others.length > 0 && reachesOthers(labels.name),
      },
    ];
  });
  return { ...written, projects, others, source: 'nx' };
}
