import { didYouMean } from '../error/suggestion.ts';
import { findConfiguration, type Configuration } from '../scope/configuration.ts';
import type { KeyInfo } from '../scope/scope.ts';

/** The names that a scoped key may be written with. */
export interface Vocabulary {
  /** The id of the project that a word names. */
  projectId(word: string): string | undefined;
  findKey(word: string): KeyInfo | undefined;
  readonly configurations: readonly Configuration[];
  /** Every id, and every key's name, for suggestions. */
  names(): { readonly projects: readonly string[]; readonly keys: readonly string[] };
}

/** A scoped key as it was typed. An axis that was left out is `undefined`; a configuration of `*` is `null`. */
export interface KeyText {
  readonly key: KeyInfo;
  readonly project: string | undefined;
  readonly configuration: Configuration | null | undefined;
  readonly task: KeyInfo | undefined;
}

/** Why a text is no scoped key. */
export interface KeyTextProblem {
  readonly problem: string;
  readonly hint: string | undefined;
  /** The last part of the text, if that is what is unknown. */
  readonly unknownKey?: string;
}

const wideScopes: ReadonlyMap<string, string> = new Map([
  ['ThisBuild', 'ThisBuild'],
  ['{.}', 'ThisBuild'],
  ['Global', 'Global'],
  ['*', 'Global'],
]);

function readInProject(text: string, project: string | undefined, vocabulary: Vocabulary): KeyText | KeyTextProblem {
  const { configurations } = vocabulary;
  if (text.split('/').includes(''))
    return {
      problem: 'A part of the key is missing.',
      hint: 'A scoped key is written project/Configuration/task/key.',
    };
  const sbtSpelling = /^(?:([^:/]+):(?!:))?(?:([^:/]+)::)?([^:/]+)$/.exec(text);
  const words = text.split('/');
  const name = sbtSpelling?.[3] ?? words.pop() ?? '';
  let [configurationWord, taskWord] = sbtSpelling ? sbtSpelling.slice(1, 3) : words;
  const isExact = configurations.some(({ name, alias }) => [name, alias].includes(configurationWord));
  if (!sbtSpelling && words.length === 1 && !isExact && vocabulary.findKey(configurationWord ?? '')) {
    [configurationWord, taskWord] = [undefined, configurationWord];
  }
  const configuration =
    configurationWord === '*'
      ? null
      : configurationWord === undefined
        ? undefined
        : findConfiguration(configurations, configurationWord);
  if (configurationWord !== undefined && configuration === undefined) {
    const { projects, keys } = vocabulary.names();
    const mayBeProject = project === undefined && !sbtSpelling;
    const candidates = [
      ...(mayBeProject ? [...projects, 'ThisBuild', 'Global'] : []),
      ...configurations.map(({ name }) => name),
      ...keys,
    ];
    const what = sbtSpelling ? 'configuration' : `${mayBeProject ? 'project, ' : ''}configuration or task`;
    return {
      problem: `There is no ${what} named ${configurationWord}.`,
      hint: didYouMean(configurationWord, candidates),
    };
  }
  if (!sbtSpelling && words.length > 2) {
    return { problem: `${text} has too many parts.`, hint: 'A scoped key is written project/Configuration/task/key.' };
  }
  const unknown = (word: string): KeyTextProblem => ({
    problem: `There is no key named ${word}.`,
    hint: didYouMean(word, vocabulary.names().keys),
  });
  const task = taskWord === undefined || taskWord === '*' ? undefined : vocabulary.findKey(taskWord);
  if (taskWord !== undefined && taskWord !== '*' && !task) return unknown(taskWord);
  const key = vocabulary.findKey(name);
  return key ? { key, project, configuration, task } : { ...unknown(name), unknownKey: name };
}

/** Reads `app/Test/compile/sources`, or sbt 0.13's `app/test:compile::sources`. All but the key may be left out. */
export function readKeyText(text: string, vocabulary: Vocabulary): KeyText | KeyTextProblem {
  // A project's id may have slashes in it, or be the name of a key or a configuration as well.
  const readings = [...text.matchAll(/\//g)].reverse().flatMap(({ index }) => {
    const start = text.slice(0, index);
    const project = wideScopes.get(start) ?? vocabulary.projectId(start);
    return project === undefined ? [] : readInProject(text.slice(index + 1), project, vocabulary);
  });
  return readings.find((reading) => 'key' in reading) ?? pick(readings[0], readInProject(text, undefined, vocabulary));
}

function pick(
  withProject: KeyText | KeyTextProblem | undefined,
  without: KeyText | KeyTextProblem,
): KeyText | KeyTextProblem {
  return 'key' in without ? without : (withProject ?? without);
}
