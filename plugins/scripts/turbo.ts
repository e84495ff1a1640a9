import { join, relative, sep } from 'node:path';
import { BuildError, isRecord, type FileReader } from 'tsbt';
import type { ScriptOptions } from './keys.ts';

/** A project, as a `turbo.json` refers to it. */
export interface TurboPackage {
  readonly directory: string;
  readonly name: string | undefined;
}

type Fields = Record<string, unknown>;

interface TurboFile {
  readonly file: string;
  readonly fields: Fields;
  readonly tasks: Fields;
}

const listFields = ['dependsOn', 'inputs', 'outputs', 'env', 'dotEnv'];
const flagFields = ['cache', 'persistent', 'interactive'];

/**
 * Reads the root's `turbo.json` and gives a function that translates it, with a member's own file, into the options
 * of that project's scripts. With no `turbo.json` at the root it gives `undefined`.
 */
export function readTurbo(
  files: FileReader,
  root: string,
  packages: readonly TurboPackage[],
): ((project: TurboPackage) => Record<string, ScriptOptions>) | undefined {
  const top = readTurboFile(files, root);
  if (!top) return undefined;
  const globals = {
    inputs: ['globalDependencies', 'globalDotEnv'].flatMap((field) => readList(top.file, field, top.fields[field])),
    env: readList(top.file, 'globalEnv', top.fields.globalEnv),
  };

  /** The members' files that apply to a project, the most general first. */
  const chainOf = (directory: string, seen: Set<string>): TurboFile[] => {
    const own = directory === root || seen.has(directory) ? undefined : readTurboFile(files, directory);
    if (!own) return [];
    seen.add(directory);
    const parents = readList(own.file, 'extends', own.fields.extends).filter((name) => name !== '//');
    const inherited = parents.flatMap((name) => {
      const parent = packages.find((candidate) => candidate.name === name);
      if (parent) return chainOf(parent.directory, seen);
      throw new BuildError(`"extends" names "${name}", which is not a member of the workspace.`, {
        position: { file: own.file },
      });
    });
    return [...inherited, own];
  };

  return ({ directory, name }) => {
    const tasks = new Map<string, Fields>();
    // In a workspace, Turborepo applies a plain name to the members only. `name#script` replaces it whole.
    const prefixes = directory !== root ? ['', `${name}#`] : packages.length > 1 ? ['//#'] : ['', '//#'];
    for (const prefix of prefixes) {
      for (const [key, task] of Object.entries(top.tasks)) {
        const script = key.slice(prefix.length);
        if (key.startsWith(prefix) && !script.includes('#')) tasks.set(script, merge({}, task, top.file, key));
      }
    }
    for (const { file, tasks: own } of chainOf(directory, new Set())) {
      for (const [script, task] of Object.entries(own)) {
        const inherited = isRecord(task) && task.extends === false ? undefined : tasks.get(script);
        tasks.set(script, merge(inherited ?? {}, task, file, script));
      }
    }
    const toRoot = relative(directory, root).replaceAll(sep, '/') || '.';
    return Object.fromEntries([...tasks].map(([script, task]) => [script, translate(task, globals, toRoot)]));
  };
}

function readTurboFile(files: FileReader, directory: string): TurboFile | undefined {
  for (const file of [join(directory, 'turbo.json'), join(directory, 'turbo.jsonc')]) {
    const fields = files.readJson(file, { comments: true });
    if (fields === undefined) continue;
    const tasks = isRecord(fields) ? (fields.tasks ?? fields.pipeline ?? {}) : undefined;
    if (isRecord(fields) && isRecord(tasks)) return { file, fields, tasks };
    throw new BuildError('This file must hold an object whose "tasks" is an object.', { position: { file } });
  }
  return undefined;
}

function readList(file: string, what: string, value: unknown): string[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw new BuildError(`"${what}" must be a list of strings.`, { position: { file } });
}

/** A field that is given replaces the inherited one, which `$TURBO_EXTENDS$` in a list stands for. */
function merge(inherited: Fields, task: unknown, file: string, key: string): Fields {
  if (!isRecord(task)) throw new BuildError(`The task "${key}" must be an object.`, { position: { file } });
  const merged = { ...inherited };
  for (const field of listFields.filter((name) => task[name] !== undefined && task[name] !== null)) {
    merged[field] = readList(file, `${key}.${field}`, task[field]).flatMap((item) =>
      item === '$TURBO_EXTENDS$' ? (inherited[field] ?? (field === 'inputs' ? '$TURBO_DEFAULT$' : [])) : item,
    );
  }
  for (const field of flagFields.filter((name) => task[name] !== undefined && task[name] !== null)) {
    if (typeof task[field] !== 'boolean') {
      throw new BuildError(`"${key}.${field}" must be true or false.`, { position: { file } });
    }
    merged[field] = task[field];
  }
  return merged;
}

function translate(task: Fields, globals: { inputs: string[]; env: string[] }, toRoot: string): ScriptOptions {
  const list = (field: string): string[] => {
    const value = task[field];
    return Array.isArray(value) ? value.map((item: string) => item.replace('$TURBO_ROOT$', () => toRoot)) : [];
  };
  // Turborepo 1 named variables among the dependencies, with a dollar sign.
  const isVariable = (item: string): boolean => item.startsWith('$');
  const variables = [...list('dependsOn'), ...globals.inputs].filter(isVariable).map((item) => item.slice(1));
  const inputs = list('inputs').filter((glob) => glob !== '$TURBO_DEFAULT$');
  const keepsDefault = inputs.length === 0 || inputs.length < list('inputs').length;
  const shared = globals.inputs
    .filter((glob) => !isVariable(glob))
    .map((glob) => glob.replace(/^!?/, (mark) => `${mark}${toRoot}/`));
  return {
    dependsOn: list('dependsOn').filter((item) => !isVariable(item)),
    inputs: keepsDefault ? undefined : inputs,
    extraInputs: [...(keepsDefault ? inputs : []), ...list('dotEnv'), ...shared],
    // Turborepo caches a task that lists no outputs, and then cannot put back what it wrote.
    outputs: task.outputs !== undefined || task.cache === true ? list('outputs') : undefined,
    env: [...globals.env, ...list('env'), ...variables],
    cache: task.cache !== false,
    persistent: typeof task.persistent === 'boolean' ? task.persistent : undefined,
    interactive: task.interactive === true,
  };
}
