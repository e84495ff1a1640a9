import { resolve } from 'node:path';
import { fieldsOf, isFields, itemsOf, memoized, stringsOf, under, wayTo } from './fields.ts';
import type { DeclaredTask, Fields, Member, RunnerProject, TaskRunner, Workspace } from './task-runner.ts';
import { extendTask, isExclusion, readTurboFile, type TurboFile } from './turbo-files.ts';
import { strictVariables } from './variables.ts';

/** Reads Turborepo's configuration, if the root has one. */
export function readTurbo(workspace: Workspace): TaskRunner | undefined {
  const { root } = workspace;
  const top = readTurboFile(workspace, root);
  if (!top) return undefined;
  const packages = new Map(workspace.members.filter(({ manifest }) => manifest).map((each) => [each.directory, each]));
  const members = [...packages.values()].filter(({ directory }) => directory !== root);
  const byName = new Map(members.map((member) => [member.manifest?.name, member]));
  const fileOf = memoized((directory: string) => readTurboFile(workspace, directory));

  /** The members that a manifest lists, by name, alias or path. Turborepo does not count peers. */
  const listedBy = ({ directory, manifest }: Member): Member[] =>
    ['dependencies', 'devDependencies', 'optionalDependencies']
      .flatMap((list) => Object.entries(fieldsOf(manifest?.[list])))
      .flatMap(([name, range]) => {
        const [, path, alias] = /^(?:file:|link:|portal:|workspace:(?=\.))(.*)|^workspace:(.+)@/.exec(`${range}`) ?? [];
        return (path === undefined ? byName.get(alias ?? name) : packages.get(resolve(directory, path))) ?? [];
      });

  // Every task can import what the root depends on, such as a shared configuration.
  const shared = new Set([packages.get(root) ?? []].flat().flatMap(listedBy));
  for (const member of shared) for (const next of listedBy(member)) shared.add(next);
  const projectInputs = [...shared].map(({ directory }) => directory).filter((directory) => directory !== root);

  /** The members' files that apply to a project, the most general first. */
  const chainOf = (directory: string, seen: Set<string>): TurboFile[] => {
    const own = directory === root || seen.has(directory) ? undefined : fileOf(directory);
    if (!own) return [];
    seen.add(directory);
    const inherited = own.parents.flatMap((name) => {
      const parent = byName.get(name);
      if (parent) return chainOf(parent.directory, seen);
      throw workspace.mistake(`"extends" names "${name}", which is not a member of the workspace.`, own.file);
    });
    return [...inherited, own];
  };

  const projectOf = (member: Member): RunnerProject => {
    const { directory, manifest } = member;
    const name = directory === root ? '//' : String(manifest?.name ?? member.id);
    const merged = new Map<string, Fields>();
    const excluded = new Set<string>();
    // In a workspace, Turborepo applies a plain name to the members only. `name#task` replaces it whole.
    for (const prefix of directory === root && members.length > 0 ? ['//#'] : ['', `${name}#`]) {
      for (const [key, task] of top.tasks) {
        const rest = key.slice(prefix.length);
        if (key.startsWith(prefix) && !rest.includes('#')) merged.set(rest, extendTask({}, task));
      }
    }
    const chain = chainOf(directory, new Set());
    for (const [key, task] of chain.flatMap(({ tasks }) => [...tasks])) {
      merged.set(key, extendTask((task.extends !== false && merged.get(key)) || {}, task));
      excluded.delete(key);
      if (isExclusion(task) && merged.delete(key)) excluded.add(key);
    }
    const toRoot = wayTo(directory, root);
    const notUnderstood = [top, ...chain].flatMap((file) => file.notUnderstood);
    const common = { projectInputs, notUnderstood };
    const tasks = new Map([...merged].map(([key, task]) => [key, translate(task, top.global, toRoot, common)]));
    return {
      name,
      tasks,
      excluded,
      dependenciesFor(task, found) {
        // A member's build cannot do without its peers and references, although Turborepo would not wait for them.
        if (task === 'build' && directory !== root) return found;
        const listed = listedBy(member).map((each) => each.directory);
        return found.filter((each) => listed.includes(each));
      },
      environmentFor(key, variables, mode) {
        const task = tasks.get(key);
        return task && (mode ?? task.envMode) === 'strict' ? strictVariables(task, manifest, variables) : variables;
      },
    };
  };

  const byDirectory = new Map(workspace.members.map((member) => [member.directory, member]));
  return {
    name: 'turbo',
    projectAt: memoized((directory: string) => {
      const member = byDirectory.get(directory);
      return member && projectOf(member);
    }),
    isComplete: () => top.notUnderstood.length === 0,
  };
}

type Common = Required<Pick<DeclaredTask, 'projectInputs' | 'notUnderstood'>>;

function translate(task: Fields, global: Fields, toRoot: string, common: Common): DeclaredTask {
  const globs = (value: unknown): string[] =>
    stringsOf(value).map((glob) => glob.replace('$TURBO_ROOT$', () => toRoot));
  // Turborepo 1 named variables among the dependencies, with a dollar sign.
  const withoutVariables = (list: unknown): string[] => stringsOf(list).filter((item) => !/^\$\w+$/.test(item));
  const variablesIn = (list: unknown): string[] => stringsOf(list).flatMap((item) => /^\$(\w+)$/.exec(item)?.[1] ?? []);

  // Files are always hashed after the dependencies have run, and those tasks' outputs always count.
  const structured = itemsOf(task.inputs).filter(isFields);
  const globsOf = (mode: string): string[][] =>
    structured.filter((input) => input.mode === mode).map((input) => globs(input.globs));
  const listed = [...globs(task.inputs), ...globsOf('startup').flat()];
  const inputs = listed.filter((glob) => glob !== '$TURBO_DEFAULT$');
  const keepsDefault =
    inputs.length < listed.length ||
    inputs.every((glob) => glob.startsWith('!')) ||
    structured.some(({ withDefaults }) => withDefaults === true);
  const sharedFiles = withoutVariables(global.inputs).map((glob) => under(toRoot, glob.replace('$TURBO_ROOT$/', '')));
  const notUnderstood = [...common.notUnderstood, ...stringsOf(task.notUnderstood)];
  const envMode = task.envMode ?? global.envMode;
  return {
    dependsOn: withoutVariables(task.dependsOn),
    inputs: keepsDefault ? undefined : inputs,
    extraInputs: [...(keepsDefault ? inputs : []), ...globs(task.dotEnv)],
    fileSets: [sharedFiles, ...globsOf('jit')],
    projectInputs: common.projectInputs,
    env: [...stringsOf(task.env), ...variablesIn(task.dependsOn)],
    sharedEnv: ['VERCEL_ANALYTICS_ID', 'VERCEL_TARGET_ENV', ...stringsOf(global.env), ...variablesIn(global.inputs)],
    passThroughEnv: [...stringsOf(global.passThroughEnv), ...stringsOf(task.passThroughEnv)],
    envMode: envMode === 'strict' || envMode === 'loose' ? envMode : undefined,
    // Turborepo caches a task that lists no outputs, and then cannot put back what it wrote.
    outputs: task.outputs !== undefined || task.cache === true ? globs(task.outputs) : undefined,
    cache: task.cache !== false,
    persistent: typeof task.persistent === 'boolean' ? task.persistent : undefined,
    interactive: task.interactive === true,
    notUnderstood,
    needsRunner: notUnderstood.length > 0 || stringsOf(task.with).length > 0,
  };
}
