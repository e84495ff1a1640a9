import { sep } from 'node:path';
import { BuildError, didYouMean, isRecord, type AnyValues, type Build, type CacheOptions, type Node } from 'tsbt';
import type { Position, Project } from 'tsbt';
import { hashText } from './file/hash.ts';
import { isOwnCode } from './fingerprint/code.ts';
import type { Places } from './fingerprint/places.ts';
import { encodeValue } from './fingerprint/value-encoding.ts';
import { OutputGlobs } from './output/output-globs.ts';
import { recordOfRemains } from './record/journal.ts';
import { readRecord, recordFolder, targetAround } from './record/record-file.ts';
import type { RunRecord } from './record/record.ts';

/** A task that asks to be cached. */
export interface Subject {
  readonly node: Node;
  /** Its scoped key, as shown. */
  readonly key: string;
  /** Tells it from every other task of the build, and is the same in every checkout. */
  readonly id: string;
  readonly project: Project;
  readonly options: CacheOptions<AnyValues>;
  readonly position: Position;
  /** Whether its body is tsbt's own. */
  readonly isBuiltIn: boolean;
  /** Whether its body runs a script of a `package.json`. */
  readonly isScript: boolean;
  /** Where its last run is recorded. */
  readonly recordFile: string;
}

const fields = ['outputs', 'mayWrite', 'narrow', 'incremental'];

/** A build definition is run with no type check. */
function checkOptions(options: unknown, node: Node, position: Position): void {
  const wrong = (message: string, hint?: string): BuildError => new BuildError(message, { position, hint });
  if (!isRecord(options)) throw wrong('The option cache must be an object.', 'With no outputs, write { cache: {} }.');
  const unknown = Object.keys(options).find((field) => !fields.includes(field));
  if (unknown !== undefined) throw wrong(`The option cache has no field "${unknown}".`, didYouMean(unknown, fields));
  if (!['undefined', 'function'].includes(typeof options['mayWrite']))
    throw wrong('cache.mayWrite must be a function.');
  for (const [name, narrow] of Object.entries(options['narrow'] ?? {})) {
    const inputs = Object.keys(node.inputs);
    if (!inputs.includes(name)) throw wrong(`cache.narrow names ${name}, which is no input.`, didYouMean(name, inputs));
    if (typeof narrow !== 'function') throw wrong(`cache.narrow.${name} must be a function.`);
  }
}

/** What an input task has read from its command line. */
function argumentsOf(node: Node): unknown[] {
  return Object.values(node.inputs).flatMap((input) => {
    if (input.parent?.recipe.type === 'parser') return [input.value];
    return input.owner.key.kind === 'input' ? argumentsOf(input) : [];
  });
}

function argumentsText(node: Node, places: Places): string {
  try {
    return JSON.stringify(encodeValue(argumentsOf(node), places, 'compare'));
  } catch {
    // Taking the fingerprint reports it, with the name of the input.
    return '';
  }
}

/** The project whose task a node is; the root for one in a wider scope. */
export const projectOf = (build: Build, node: Node): Project =>
  build.findProject(node.owner.scope.project) ?? build.rootProject;

/** What a node asks of the cache, if anything. */
export const cacheOptionsOf = ({ recipe }: Node): CacheOptions<AnyValues> | undefined =>
  recipe.type === 'task' ? recipe.options.cache || undefined : undefined;

/** A node's id without the root's name: a root with no package is called after its folder, which differs between checkouts. */
export function placeOf({ rootProject }: Build, { id }: Node): string {
  return id.startsWith(`${rootProject.id}/`) ? id.slice(rootProject.id.length) : id;
}

/** Whether a node's body runs a script of a `package.json`. */
const runsScript = ({ recipe }: Node): boolean => recipe.type === 'task' && Boolean(recipe.options.tags?.['script']);

const subjects = new WeakMap<Node, Subject>();

/** The subject that a node with `options.cache` is. Each list of arguments to an input task makes another. */
export function subjectOf(build: Build, places: Places, node: Node): Subject {
  const known = subjects.get(node);
  if (known) return known;
  const options = cacheOptionsOf(node) ?? {};
  const position = node.recipe.type === 'task' ? node.recipe.position : node.owner.definition.position;
  checkOptions(options, node, position);
  const project = projectOf(build, node);
  const id = placeOf(build, node) + argumentsText(node, places);
  const recordFile = recordFolder(build, project) + sep + hashText(id);
  const subject = {
    node,
    key: node.label,
    id,
    project,
    options,
    position,
    isBuiltIn: isOwnCode(position.file),
    isScript: runsScript(node),
    recordFile,
  };
  subjects.set(node, subject);
  return subject;
}

/** What is known of a task's last run in this checkout. */
export function lastRunOf(
  build: Build,
  { recordFile, project, id, key }: Subject,
  places: Places,
): RunRecord | undefined {
  return readRecord(recordFile, places) ?? recordOfRemains(build, project, id, key);
}

/** The outputs that a task declares, given the values of its inputs. */
export function declaredOutputs(
  { options, project, position, recordFile }: Subject,
  values: AnyValues,
  { root, targetRoot }: Places,
): OutputGlobs {
  const { outputs = [] } = options;
  const globs: unknown = typeof outputs === 'function' ? outputs(values) : outputs;
  if (!Array.isArray(globs) || !globs.every((glob) => typeof glob === 'string' && glob !== '')) {
    throw new BuildError(`cache.outputs must be a list of globs, but is ${JSON.stringify(globs)}.`, { position });
  }
  return new OutputGlobs(globs, { root, targetRoot, target: targetAround(recordFile), directory: project.directory });
}
