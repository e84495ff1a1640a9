import { fieldsOf, itemsOf, stringsOf, unknownFields } from './fields.ts';
import { isPattern, matchProjects } from './nx-patterns.ts';
import type { NxProject, NxWorkspace } from './nx-projects.ts';
import type { Fields } from './task-runner.ts';

/** What a target's `dependsOn` comes to. */
export interface NxEdges {
  /** `name`, `^name` or `project#name`. */
  readonly dependsOn: readonly string[];
  /** Whether some can be run only by Nx: a server beside the target, or a task of a project that is no member. */
  readonly needsNx: boolean;
  readonly forwardsArguments: boolean;
}

const edgeFields = ['target', 'projects', 'dependencies', 'params', 'options', 'inputs', 'waitFor'];

/** Resolves `dependsOn` in all its forms. As in Nx, a target that a project lacks is passed over. */
export function edgesOf(nx: NxWorkspace, project: NxProject, name: string): NxEdges {
  const dependsOn = new Set<string>();
  let needsNx = false;
  let forwardsArguments = false;
  for (const item of itemsOf(project.targets.get(name)?.dependsOn)) {
    const edge = typeof item === 'string' ? readShortForm(nx, project, item) : fieldsOf(item);
    const { projects, target } = edge;
    // Before Nx 16, these two words took the place of `dependencies`.
    const isUpstream = projects === undefined ? edge.dependencies === true : projects === 'dependencies';
    const isOwn = !isUpstream && (projects === undefined || projects === 'self');
    const patterns = stringsOf([projects].flat());
    const owners = isUpstream ? nx.projects : isOwn ? [project] : matchProjects(nx, patterns, nx.projects);
    forwardsArguments ||= edge.params === 'forward';
    if (
      typeof target !== 'string' ||
      edge.options === 'forward' ||
      unknownFields(edge, edgeFields).length > 0 ||
      (isUpstream ? project.hasOtherDependencies : !isOwn && namesOthers(nx, patterns))
    ) {
      needsNx = true;
      continue;
    }
    const isMeant = isPattern(target) ? nx.globMatcher([target]) : undefined;
    for (const owner of owners) {
      for (const each of isMeant
        ? [...owner.targets.keys()].filter((key) => key === target || isMeant(key))
        : [target]) {
        const found = owner.targets.get(each);
        if (!found || (!isUpstream && owner === project && each === name)) continue;
        if (found.continuous === true) needsNx = true;
        else dependsOn.add(isUpstream ? `^${each}` : owner === project ? each : `${owner.member.id}#${each}`);
      }
    }
    // A member with no such target is built by the compiler.
    if (isUpstream && target === 'build') dependsOn.add('^build');
  }
  return { dependsOn: [...dependsOn], needsNx, forwardsArguments };
}

/** Whether patterns choose a project that is no member. Unless Nx has listed those, one that chooses no member may. */
export function namesOthers(nx: NxWorkspace, patterns: readonly string[]): boolean {
  const { projects, others } = nx;
  if (others) return matchProjects(nx, patterns, [...projects, ...others]).some((each) => others.includes(each));
  return patterns.some((each) => !each.startsWith('!') && matchProjects(nx, [each], projects).length === 0);
}

/** Reads `^target`, `target` and `project:target`. Both names may have colons of their own. */
function readShortForm({ projects, others = [] }: NxWorkspace, project: NxProject, text: string): Fields {
  if (text.startsWith('^')) return { dependencies: true, target: text.slice(1) };
  if (!text.includes(':') || project.targets.has(text)) return { target: text };
  const owner = [...projects, ...others]
    .filter(({ name }) => text.startsWith(`${name}:`))
    .sort((a, b) => b.name.length - a.name.length)[0];
  if (owner) return { projects: [owner.name], target: text.slice(owner.name.length + 1) };
  const isTarget = isPattern(text) || projects.some(({ targets }) => targets.has(text));
  const at = text.indexOf(':');
  return isTarget ? { target: text } : { projects: [`name:${text.slice(0, at)}`], target: text.slice(at + 1) };
}

/** The folders of the members that a project depends on, given those that its manifest leads to. */
export function dependenciesOf(nx: NxWorkspace, project: NxProject, found: readonly string[]): readonly string[] {
  if (project.dependencies) return project.dependencies;
  const matching = (patterns: readonly string[]): string[] =>
    matchProjects(nx, patterns, nx.projects).map(({ member }) => member.directory);
  const { implicitDependencies: patterns, member } = project;
  const added = matching(patterns.filter((each) => !each.startsWith('!')));
  const removed = matching(patterns.filter((each) => each.startsWith('!')).map((each) => each.slice(1)));
  return [...new Set([...found, ...added])].filter((each) => each !== member.directory && !removed.includes(each));
}
