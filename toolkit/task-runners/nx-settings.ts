import { join } from 'node:path';
import { checkFields, fieldsOf, itemsOf, stringsOf, type Shape } from './fields.ts';
import { withExecutor } from './nx-merging.ts';
import type { Fields, Workspace } from './task-runner.ts';

/** What `nx.json` says. */
export interface NxSettings {
  /** All of it, over the file that it extends. */
  readonly fields: Fields;
  /** By executor, target or glob. An entry may have a `filter`. */
  readonly targetDefaults: ReadonlyMap<string, readonly Fields[]>;
  readonly namedInputs: Fields;
  /** The targets that are cached unless they say otherwise, as Nx 16 and earlier listed them. */
  readonly cacheable: readonly string[];
  /** Whether Nx works out more than its files say: targets by plugins, or edges from the imports in sources. */
  readonly infers: boolean;
  readonly notUnderstood: readonly string[];
}

const mixed = 'a list of strings and objects';
const fileShape: Shape = { extends: 'a string', targetDefaults: 'an object', namedInputs: 'an object', plugins: mixed };

/** The fields of a target that are read. */
export const targetShape: Shape = {
  executor: 'a string',
  command: 'a string',
  options: 'an object',
  configurations: 'an object',
  defaultConfiguration: 'a string',
  dependsOn: mixed,
  inputs: mixed,
  outputs: 'a list of strings',
  cache: 'true or false',
  continuous: 'true or false',
  parallelism: 'true or false',
  syncGenerators: 'a list of strings',
};

/** Checks a target, or the defaults of some. */
export function readTarget(workspace: Workspace, file: string, path: string, value: unknown): Fields {
  const target = checkFields(workspace, file, path, value, targetShape);
  if (target.command && target.executor) throw workspace.mistake(`"${path}" has both a command and an executor.`, file);
  return withExecutor(target);
}

/** Checks the `namedInputs` of a file. */
export function readNamedInputs(workspace: Workspace, file: string, value: unknown): Fields {
  const names = Object.keys(fieldsOf(value)).filter((name) => !name.startsWith('//'));
  return checkFields(
    workspace,
    file,
    'namedInputs',
    value ?? {},
    Object.fromEntries(names.map((name) => [name, mixed])),
  );
}

/** Reads `nx.json`, if the root has one. */
export function readNxSettings(workspace: Workspace): NxSettings | undefined {
  const { root, files } = workspace;
  const read = (file: string): Fields | undefined => {
    const value = files.readJson(file, { comments: true });
    return value === undefined ? undefined : checkFields(workspace, file, '', value, fileShape);
  };
  const file = join(root, 'nx.json');
  const own = read(file);
  if (!own) return undefined;
  const inherited = typeof own.extends === 'string' ? readExtended(root, own.extends, read) : {};
  const fields = { ...inherited, ...own };

  const targetDefaults = new Map<string, Fields[]>();
  // Nx 13 had only this, for what `dependsOn` says now.
  for (const [key, dependsOn] of Object.entries(fieldsOf(fields.targetDependencies))) {
    targetDefaults.set(key, [readTarget(workspace, file, `targetDependencies.${key}`, { dependsOn })]);
  }
  for (const [key, value] of Object.entries(fieldsOf(fields.targetDefaults))) {
    if (key.startsWith('//')) continue;
    const entries = [value ?? {}].flat().map((entry) => readTarget(workspace, file, `targetDefaults.${key}`, entry));
    targetDefaults.set(key, [...(targetDefaults.get(key) ?? []), ...entries]);
  }

  const runner = fieldsOf(fieldsOf(fieldsOf(fields.tasksRunnerOptions).default).options);
  const notUnderstood = [
    inherited ? [] : 'extends',
    Object.keys(fieldsOf(fields.implicitDependencies)).length > 0 ? 'implicitDependencies' : [],
    runner.runtimeCacheInputs ? 'runtimeCacheInputs' : [],
  ].flat();
  return {
    fields,
    targetDefaults,
    namedInputs: readNamedInputs(workspace, file, fields.namedInputs),
    cacheable: stringsOf(runner.cacheableOperations),
    infers: itemsOf(fields.plugins).length > 0 || analyzesSources(workspace, fields),
    notUnderstood: notUnderstood.map((name) => `"${name}" in nx.json`),
  };
}

function readExtended(root: string, name: string, read: (file: string) => Fields | undefined): Fields | undefined {
  const found = read(name.startsWith('.') ? join(root, name) : join(root, 'node_modules', name));
  // Nx's own presets lie elsewhere in its later versions, and it may not be installed yet.
  const isPreset = /^(nx|@nx\/workspace)\/presets\/(npm|core)\.json$/.test(name);
  return found ?? (isPreset ? { pluginsConfig: { '@nx/js': { analyzeSourceFiles: false } } } : undefined);
}

function analyzesSources({ root, members }: Workspace, fields: Fields): boolean {
  const plugins = fieldsOf(fields.pluginsConfig);
  const stated = plugins['@nx/js'] ?? plugins['@nrwl/js'];
  if (stated) return fieldsOf(stated).analyzeSourceFiles !== false;
  const manifest = members.find(({ directory }) => directory === root)?.manifest;
  const installed = Object.keys({ ...fieldsOf(manifest?.dependencies), ...fieldsOf(manifest?.devDependencies) });
  return installed.some((name) => /^@(nx|nrwl)\/(workspace|js|node|next|react|angular|web)$/.test(name));
}
