import { join } from 'node:path';
import { checkFields, fieldsOf, itemsOf, stringsOf, unknownFields, wayTo, type Shape } from './fields.ts';
import type { Fields, Workspace } from './task-runner.ts';

/** A `turbo.json` whose known fields have been checked. */
export interface TurboFile {
  readonly file: string;
  /** The packages whose files it extends, apart from the root. */
  readonly parents: readonly string[];
  /** Each has `notUnderstood`, a list of its unknown fields. */
  readonly tasks: ReadonlyMap<string, Fields>;
  /** What it says of every task, in the names of the `global` block. */
  readonly global: Fields;
  readonly notUnderstood: readonly string[];
}

const strings = 'a list of strings';
const variables: Shape = { env: strings, passThroughEnv: strings, envMode: '"strict" or "loose"' };
const globalShape: Shape = { ...variables, inputs: strings };
const fileShape: Shape = {
  extends: strings,
  tasks: 'an object',
  pipeline: 'an object',
  global: 'an object',
  futureFlags: 'an object',
  globalDependencies: strings,
  globalDotEnv: strings,
  globalEnv: strings,
  globalPassThroughEnv: strings,
  envMode: '"strict" or "loose"',
};
const taskShape: Shape = {
  ...variables,
  dependsOn: strings,
  inputs: 'a list of strings and objects',
  outputs: strings,
  dotEnv: strings,
  with: strings,
  extends: 'true or false',
  cache: 'true or false',
  persistent: 'true or false',
  interactive: 'true or false',
};
const inputShape: Shape = { mode: 'a string', globs: strings, from: strings, withDefaults: 'true or false' };

// These say how Turborepo shows, stores or selects tasks, and nothing of what a task does.
const harmlessSettings = `$schema agentGuidance boundaries cacheDir cacheMaxAge cacheMaxSize concurrency daemon
  dangerouslyDisablePackageManagerCheck experimentalObservability experimentalSpaces experimentalUI noUpdateNotifier
  remoteCache setup tags ui baseBranch`.split(/\s+/);
const harmlessFlags = `affectedUsingTaskInputs errorsOnlyShowHash experimentalObservability experimentalSetup
  experimentalTaskCommand filterUsingTasks githubActionsRemoteBaseRefFallback globalConfiguration longerSignatureKey
  nonRootExtends pruneIncludesGlobalFiles strictTaskEntrypointSelection turboExtendsKeyword
  watchUsingTaskInputs`.split(/\s+/);
const harmlessTaskFields = ['description', 'interruptible', 'outputLogs', 'outputMode', 'tags'];

/** The `turbo.json` or `turbo.jsonc` of a folder, if it has one. */
export function readTurboFile(workspace: Workspace, directory: string): TurboFile | undefined {
  for (const file of [join(directory, 'turbo.json'), join(directory, 'turbo.jsonc')]) {
    const value = workspace.files.readJson(file, { comments: true });
    if (value !== undefined) return checked(workspace, file, value);
  }
  return undefined;
}

function checked(workspace: Workspace, file: string, value: unknown): TurboFile {
  const describe = (field: string): string => `"${field}" in ${wayTo(workspace.root, file)}`;
  const fields = checkFields(workspace, file, '', value, fileShape);
  const global = checkFields(workspace, file, 'global', fields.global ?? {}, globalShape);
  const flags = fieldsOf(fields.futureFlags);

  const readTask = (key: string, given: unknown): Fields => {
    const task = checkFields(workspace, file, key, given, taskShape);
    const unknown = unknownFields(task, [...Object.keys(taskShape), ...harmlessTaskFields]);
    for (const item of itemsOf(task.inputs).filter((each) => typeof each !== 'string')) {
      const input = checkFields(workspace, file, `${key}.inputs`, item, inputShape);
      unknown.push(...unknownFields(input, Object.keys(inputShape)).map((name) => `inputs.${name}`));
      if (!['startup', 'jit', 'dependencyOutputs'].includes(String(input.mode))) unknown.push('inputs.mode');
    }
    return { ...task, notUnderstood: unknown.map((name) => describe(`${key}.${name}`)) };
  };

  const tasks = Object.entries(fieldsOf(fields.tasks ?? fields.pipeline));
  const joined = (...lists: unknown[]): string[] => lists.flatMap(stringsOf);
  return {
    file,
    parents: stringsOf(fields.extends).filter((name) => name !== '//'),
    tasks: new Map(tasks.map(([key, task]) => [key, readTask(key, task)])),
    global: {
      inputs: joined(global.inputs, fields.globalDependencies, fields.globalDotEnv),
      env: joined(global.env, fields.globalEnv),
      passThroughEnv: joined(global.passThroughEnv, fields.globalPassThroughEnv),
      envMode: global.envMode ?? fields.envMode,
    },
    notUnderstood: [
      ...unknownFields(fields, [...Object.keys(fileShape), ...harmlessSettings]),
      ...unknownFields(global, [...Object.keys(globalShape), ...harmlessSettings]).map((name) => `global.${name}`),
      ...unknownFields(flags, harmlessFlags).flatMap((name) => (flags[name] ? `futureFlags.${name}` : [])),
    ].map(describe),
  };
}

/** Whether a member's task only takes the task away from the member. */
export function isExclusion(task: Fields): boolean {
  return task.extends === false && unknownFields(task, ['extends', 'description', 'notUnderstood']).length === 0;
}

/** A field that is given replaces the inherited one, which `$TURBO_EXTENDS$` in a list stands for. */
export function extendTask(inherited: Fields, task: Fields): Fields {
  const extended = Object.entries(task).map(([field, value]) => {
    if (!Array.isArray(value)) return [field, value];
    const before = inherited[field] ?? (field === 'inputs' ? '$TURBO_DEFAULT$' : []);
    const items: unknown[] = field === 'notUnderstood' ? ['$TURBO_EXTENDS$', ...value] : value;
    return [field, items.flatMap((item) => (item === '$TURBO_EXTENDS$' ? before : item))];
  });
  return { ...inherited, ...Object.fromEntries(extended) };
}
