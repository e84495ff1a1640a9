import { isRecord, type AnyValues, type Node } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { absent, trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import { hashValue, type Fingerprint } from '../fingerprint/fingerprint.ts';
import { sourcesOf } from '../fingerprint/input-sources.ts';
import { isIntact } from '../output/output.ts';
import type { RunRecord } from '../record/record.ts';
import type { Subject } from '../subject.ts';
import type { Survey } from '../survey.ts';
import type { FileChanges } from '../task-cache.ts';
import type { Cause, Link, Reason } from './cause.ts';

/** A task as it is now, and as it was when it last ran. */
export interface Standing {
  readonly subject: Subject;
  readonly values: AnyValues;
  readonly fingerprint: Fingerprint;
  readonly last: RunRecord | undefined;
  readonly survey: Survey;
}

function areEqual<Key>(a: ReadonlyMap<Key, string>, b: ReadonlyMap<Key, string>): boolean {
  if (a.size !== b.size) return false;
  for (const [key, value] of a) if (b.get(key) !== value) return false;
  return true;
}

/** A record with a result that may be used again. */
export type Usable = RunRecord & Required<Pick<RunRecord, 'product'>>;

/** Whether the last result still holds, and is all there. */
export function isFresh(standing: Standing): standing is Standing & { readonly last: Usable } {
  const { fingerprint, last, survey } = standing;
  const { state, places } = survey;
  if (!last?.product || fingerprint.untracked || state.options.has('force')) return false;
  if (!areEqual(last.parts, fingerprint.parts) || !areEqual(last.files, fingerprint.files)) return false;
  if (!survey.stillHas(last.reads)) return false;
  for (const output of last.outputs) if (!isIntact(output, places)) return false;
  return survey.masker.changed(last.product).length === 0;
}

const mostFields = 200;
const unset = 'unset';
const detailName = (...words: string[]): string => words.join('\0');

function fieldHashes(value: unknown, survey: Survey): [string, string][] {
  const fields = isRecord(value) && !('axis' in value) ? Object.entries(value) : [];
  try {
    return fields.length > mostFields
      ? []
      : fields.map(([name, field]) => [name, hashValue(field, survey.places).slice(0, 8)]);
  } catch {
    // The task has narrowed the input, since it is not plain data.
    return [];
  }
}

/** For each input, hashes of the variables, cached tasks and fields that it is made of. */
export function detailsOf({ subject, values, survey }: Standing): Record<string, string> {
  const { evaluation, settled, state } = survey;
  const details: Record<string, string> = {};
  for (const [name, value] of Object.entries(values)) {
    const input = subject.node.inputs[name]!;
    for (const variable of survey.variablesBehind(input)) {
      const text = state.host.env[variable];
      details[detailName(name, 'variable', variable)] = text === undefined ? unset : hashText(text);
    }
    for (const node of sourcesOf(input, evaluation).cached) {
      const { valueHash = '', outputsHash = '' } = settled.get(node) ?? {};
      details[detailName(name, 'task', node.id)] = valueHash.slice(0, 8) + outputsHash.slice(0, 8);
    }
    for (const [field, hash] of fieldHashes(value, survey)) details[detailName(name, 'field', field)] = hash;
  }
  return details;
}

/** A cause, and the cached task that it comes from. */
type Finding = Cause & { readonly from?: Node | undefined };

/** What it is in an input that has changed. */
function explainInput(name: string, standing: Standing, now: Readonly<Record<string, string>>): Finding[] {
  const { subject, last, survey } = standing;
  const before = last?.details ?? {};
  const changed = (kind: string): string[] => {
    const prefix = detailName(name, kind, '');
    const names = Object.keys({ ...before, ...now }).filter(
      (each) => each.startsWith(prefix) && before[each] !== now[each],
    );
    return names.map((each) => each.slice(prefix.length));
  };
  const variables = changed('variable').map((variable) => {
    const [was, is] = [before, now].map((details) => details[detailName(name, 'variable', variable)] ?? unset);
    const change = was === unset ? 'is now set' : is === unset ? 'is no longer set' : 'changed';
    return { text: `the variable ${variable} ${was === is ? 'is read differently' : change}` };
  });
  const ids = new Set(changed('task'));
  const timeOf = (node: Node): number => survey.settled.get(node)?.time ?? 0;
  const tasks = sourcesOf(subject.node.inputs[name]!, survey.evaluation)
    .cached.filter(({ id }) => ids.has(id))
    .sort((a, b) => timeOf(b) - timeOf(a))
    .map((from) => ({ text: `the result of ${from.label} changed`, from }));
  if (variables.length + tasks.length > 0) return [...variables, ...tasks];
  const { label, parent } = subject.node.inputs[name]!;
  const key = parent || label === subject.key ? '' : ` (${label})`;
  const fields = changed('field').map((field): Finding => {
    // A script has a hash of each script before it, under that one's key.
    const from = survey.taskNamed(field);
    return from
      ? { text: `the result of ${field} changed`, from }
      : { text: `the input ${name}.${field}${key} changed` };
  });
  return fields.length > 0 ? fields : [{ text: `the input ${name}${key} changed` }];
}

function explainPart(part: string, standing: Standing, details: Readonly<Record<string, string>>): Finding[] {
  const [, kind, name = ''] = /^(\w+) ?(.*)$/s.exec(part) ?? [];
  if (kind === 'tsbt') return [{ text: 'tsbt itself changed' }];
  if (kind === 'body') return [{ text: 'its code changed' }];
  if (kind === 'module') return [{ text: 'the code in {} changed', path: name }];
  if (kind === 'library') return [{ text: `the library ${name} changed` }];
  return kind === 'input' && name in standing.values
    ? explainInput(name, standing, details)
    : [{ text: `the input ${name} changed` }];
}

function compareFiles({ fingerprint, survey }: Standing, last: RunRecord): Omit<FileChanges, 'onlyFiles'> {
  const [added, changed, removed] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const compare = (file: TrackedFile, was = absent, is = absent): void => {
    if (was !== is) (was === absent ? added : is === absent ? removed : changed).add(file.path);
  };
  for (const [file, state] of fingerprint.files) compare(file, last.files.get(file), state);
  for (const [file, state] of last.files) if (!fingerprint.files.has(file)) compare(file, state);
  last.reads.forEach((state, file) => compare(file, state, survey.stateOf(file)));
  const damagedOutputs = last.outputs.filter((output) => !isIntact(output, survey.places)).map(({ file }) => file.path);
  return { added: [...added], changed: [...changed], removed: [...removed], damagedOutputs };
}

/** How a task that is not fresh differs from its last run. */
export interface Difference {
  readonly reason: Reason;
  readonly changes: FileChanges | undefined;
  /** Whether all that is wrong is that outputs have been changed or deleted. */
  readonly isOnlyDamage: boolean;
  /** Whether all that is wrong, besides that, comes from the results of other tasks. */
  readonly isFromOthers: boolean;
}

const mostCauses = 10;
/** Outputs mostly go a folder at a time, so a few say enough. */
const mostOutputs = 3;

/** @param unlisted how many more causes there are than `findings` has */
function toReason(findings: readonly Finding[], survey: Survey, unlisted = 0): Reason {
  const distinct = [...new Map(findings.map((each) => [`${each.text}\0${each.path}`, each])).values()];
  const from = distinct[0]?.from;
  const chain: readonly Link[] = (from && survey.settled.get(from)?.trail) ?? [];
  return {
    causes: distinct.slice(0, mostCauses).map(({ text, path }) => ({ text, path })),
    count: distinct.length + unlisted,
    chain,
  };
}

function unusable({ fingerprint, last, survey }: Standing): string[] {
  const { untracked } = fingerprint;
  if (untracked) return [`nothing is known of the outputs of ${untracked.label}`];
  if (!last || last.status === 'lost') return ['it has not run here before'];
  if (last.status === 'failed') return ['it failed last time'];
  if (last.status === 'interrupted') return ['it was interrupted last time'];
  if (!last.product) return [`its last result was not kept: ${last.discarded}`];
  return survey.masker.changed(last.product).map((name) => `the variable ${name} changed`);
}

/** Finds all that keeps a task from being fresh. */
export function differenceOf(standing: Standing): Difference {
  const { fingerprint, last, values, survey } = standing;
  const forced = survey.state.options.has('force') ? [{ text: '--force was given' }] : [];
  const general = unusable(standing).map((text) => ({ text }));
  // With no parts, it is a record of outputs alone, and there is nothing to compare.
  if (!last || last.parts.size === 0)
    return {
      reason: toReason([...forced, ...general], survey),
      changes: undefined,
      isOnlyDamage: false,
      isFromOthers: false,
    };

  const files = compareFiles(standing, last);
  const about = (paths: readonly string[], text: string): Finding[] =>
    paths.map((path) => ({ text, path: survey.places.portablePath(path), from: survey.ownerOf(path) }));
  // A list of files changes with the files in it, which say more.
  const isListing = (value: unknown): boolean =>
    files.added.length + files.removed.length > 0 &&
    Array.isArray(value) &&
    value.every((path) => typeof path === 'string' && fingerprint.files.has(trackedFile(path)));
  const changedParts = [...new Set([...fingerprint.parts.keys(), ...last.parts.keys()])]
    .filter((part) => last.parts.get(part) !== fingerprint.parts.get(part))
    .filter((part) => !(part.startsWith('input ') && isListing(values[part.slice('input '.length)])));
  const details = changedParts.length > 0 ? detailsOf(standing) : {};
  const hasModule = changedParts.some((part) => part.startsWith('module '));
  const findings = [
    ...about(files.changed, '{} changed'),
    ...about(files.added, '{} was added'),
    ...about(files.removed, '{} was removed'),
    ...changedParts
      .filter((part) => part !== 'body' || !hasModule)
      .flatMap((part) => explainPart(part, standing, details)),
  ];
  const damage = files.damagedOutputs
    .slice(0, mostOutputs)
    .flatMap((path) =>
      about([path], trackedFile(path).state === absent ? 'the output {} is missing' : 'the output {} was changed'),
    );
  const isUsable = forced.length + general.length === 0;
  return {
    reason: toReason(
      [...forced, ...findings, ...general, ...damage],
      survey,
      files.damagedOutputs.length - damage.length,
    ),
    changes: isUsable ? { ...files, onlyFiles: changedParts.length === 0 } : undefined,
    isOnlyDamage: isUsable && findings.length === 0,
    isFromOthers: isUsable && findings.every(({ from }) => from),
  };
}
