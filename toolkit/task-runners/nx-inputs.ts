import { fieldsOf, itemsOf, stringsOf, under, unknownFields, wayTo } from './fields.ts';
import { namesOthers } from './nx-edges.ts';
import { matchProjects } from './nx-patterns.ts';
import { interpolate, type NxProject, type NxWorkspace } from './nx-projects.ts';
import type { DeclaredTask, Fields } from './task-runner.ts';

/** Inputs with their names written out. */
interface Expansion {
  /** Globs over the project's sources, relative to it. */
  readonly sources: string[];
  /** Globs over the workspace's sources, relative to its root. */
  readonly shared: string[];
  /** The same, over the files that git ignores too. */
  readonly files: string[];
  readonly env: string[];
  readonly commands: string[];
  /** The inputs that are about other projects. */
  readonly others: Fields[];
  readonly unknown: string[];
}

const inputFields = `fileset input dependencies projects includeIgnored always env runtime externalDependencies
  dependentTasksOutputFiles transitive json fields excludeFields`.split(/\s+/);

function readShortForm(text: string): Fields {
  const rest = text.replace(/^\^/, '');
  return { [/^!?\{(project|workspace)Root\}/.test(rest) ? 'fileset' : 'input']: rest, dependencies: rest !== text };
}

function expand(nx: NxWorkspace, project: NxProject, inputs: readonly unknown[]): Expansion {
  const named: Fields = { default: ['{projectRoot}/**/*'], ...nx.settings.namedInputs, ...project.namedInputs };
  const found: Expansion = { sources: [], shared: [], files: [], env: [], commands: [], others: [], unknown: [] };
  const seen = new Set<string>();
  const visit = (item: unknown): void => {
    const given = typeof item === 'string' ? readShortForm(item) : fieldsOf(item);
    const { input, env, runtime, projects = 'self' } = given;
    // A whole JSON file counts where Nx would count some of its fields.
    const glob = given.fileset ?? given.json;
    const [, mark, inProject] = /^(!?)\{projectRoot\}\/(.*)/.exec(String(glob)) ?? [];
    found.unknown.push(...unknownFields(given, inputFields).map((name) => `inputs.${name}`));
    if (given.dependencies === true || projects !== 'self') found.others.push(given);
    else if (inProject !== undefined && !given.includeIgnored && !given.json && !inProject.startsWith('../')) {
      found.sources.push(mark + interpolate(inProject, project));
    } else if (typeof glob === 'string')
      found[given.includeIgnored ? 'files' : 'shared'].push(interpolate(glob, project));
    else if (typeof env === 'string') found.env.push(env);
    else if (typeof runtime === 'string') found.commands.push(runtime);
    else if (typeof input === 'string' && !seen.has(input)) {
      seen.add(input);
      if (!Object.hasOwn(named, input)) found.unknown.push(`inputs.${input}`);
      itemsOf(named[input]).forEach(visit);
    }
    // Installed packages and the outputs of earlier tasks always count.
  };
  inputs.forEach(visit);
  return found;
}

/** With no glob that includes anything, Nx starts from all of a project's files. */
const narrowing = (globs: readonly string[]): readonly string[] =>
  globs.every((glob) => glob.startsWith('!')) ? ['**', ...globs] : globs;

/** Globs for the part of a project's sources that a named input stands for. */
export function sourcesNamed(nx: NxWorkspace, project: NxProject, name: string): readonly string[] {
  return narrowing(expand(nx, project, [{ input: name }]).sources);
}

type Inputs = Pick<
  DeclaredTask,
  'sources' | 'fileSets' | 'sourceSets' | 'projectInputs' | 'dependencySources' | 'commandInputs' | 'env'
> & { readonly unknown: readonly string[] };

/** What a target of a project reads. */
export function inputsOf(nx: NxWorkspace, project: NxProject, target: Fields): Inputs {
  const own = expand(nx, project, itemsOf(target.inputs ?? ['default', '^default']));
  const parts = [own];
  const projectInputs = new Set<string>();
  const upstream: unknown[] = [];
  for (const { projects, dependencies, ...input } of own.others) {
    const isUpstream = projects === undefined || projects === 'dependencies';
    const patterns = isUpstream ? [] : stringsOf([projects].flat());
    const chosen = matchProjects(nx, patterns, nx.projects);
    if (isUpstream) upstream.push(input.input);
    else if (dependencies === true || namesOthers(nx, patterns)) own.unknown.push('inputs.projects');
    for (const { member } of chosen) projectInputs.add(member.directory);
    if (isUpstream && input.includeIgnored) own.unknown.push('inputs.includeIgnored');
    // A name may stand for variables and the workspace's files too, and differently in a project that defines its own.
    const definers = nx.projects.filter(({ namedInputs }) => Object.keys(namedInputs).length > 0);
    const readers = isUpstream ? [{ ...project, namedInputs: {} }, ...definers] : chosen;
    parts.push(...readers.map((each) => expand(nx, each, [input])));
  }
  const all = (field: 'env' | 'commands' | 'unknown'): string[] => [...new Set(parts.flatMap((part) => part[field]))];
  const toRoot = wayTo(project.member.directory, nx.root);
  const setsOf = (field: 'shared' | 'files'): string[][] =>
    [...new Map(parts.map((part) => [part[field].join('\n'), part[field]])).values()]
      .filter(({ length }) => length > 0)
      .map((globs) => globs.map((glob) => under(toRoot, glob)));
  const [only] = upstream;
  return {
    sources: narrowing(own.sources),
    fileSets: setsOf('files'),
    sourceSets: setsOf('shared'),
    projectInputs: [...projectInputs],
    dependencySources: upstream.length === 1 && typeof only === 'string' ? only : undefined,
    commandInputs: all('commands'),
    env: all('env'),
    unknown: all('unknown'),
  };
}
