import { BuildError } from '../error/build-error.ts';
import { listWords } from '../error/suggestion.ts';
import { isRecord } from '../file/text.ts';
import type { Graph } from '../graph/graph.ts';
import { logLevels } from '../host/log.ts';
import * as keys from '../key/kernel-keys.ts';
import type { Key } from '../key/key-types.ts';

type Check = readonly [key: Key, expected: string, test: (value: unknown) => boolean];

const isString = (value: unknown): boolean => typeof value === 'string';
const listWith = (method: string) => (value: unknown) =>
  Array.isArray(value) && value.every((each) => isRecord(each) && typeof each[method] === 'function');

const checks: readonly Check[] = [
  [keys.name, 'a string', isString],
  [keys.version, 'a string', isString],
  [keys.baseDirectory, 'a string', isString],
  [keys.target, 'a string', isString],
  [keys.aggregate, 'true or false', (value) => typeof value === 'boolean'],
  [keys.logLevel, listWords(logLevels, 'or'), (value) => logLevels.some((level) => level === value)],
  [keys.commands, 'a list of commands', listWith('parser')],
  [keys.concurrentRestrictions, 'a list of rules from Tags', listWith('allows')],
];

/** The kernel's keys that have a value of the wrong type. No compiler sees a definition, and YAML reads 1.10 as 1.1. */
export function wrongKernelValues({ entries }: Graph): BuildError[] {
  return checks.flatMap(([key, expected, test]) =>
    entries.of(key.info).flatMap(({ nodes }) => {
      const node = nodes.at(-1);
      if (!node || test(node.value)) return [];
      const hint = test === isString && typeof node.value === 'number' ? 'Put it in quotes.' : undefined;
      return new BuildError(`${node.label} must be ${expected}.`, { position: node.owner.definition.position, hint });
    }),
  );
}
