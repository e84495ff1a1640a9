import { dirname, resolve } from 'node:path';
import { inspect } from 'node:util';
import { BuildError, LoadError } from '../error/build-error.ts';
import type { Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import { isGlob } from '../file/glob.ts';
import { isRecord } from '../file/text.ts';
import { Declaration, operation, type Operation, type Selector } from '../project/declaration.ts';
import { readDocument, type Path } from './document.ts';

/**
 * Reads a definition with no code: JSON, YAML or the `tsbt` field of a `package.json`. In the root, its top level is
 * about the whole build; in a member, about that member.
 */
export function readDeclarative(file: string, text: string, isRoot: boolean): Declaration[] {
  const document = readDocument(file, text);
  const base = dirname(file);
  const errors: BuildError[] = [];
  const at = (path: Path): Position => ({ file, line: document.lineOf(path) });
  const wrong = (path: Path, message: string, hint?: string): [] => {
    errors.push(new BuildError(message, { position: at(path), hint }));
    return [];
  };
  const entriesAt = (path: Path, value: unknown): [string, unknown][] =>
    isRecord(value) || value === null || value === undefined
      ? Object.entries(value ?? {})
      : wrong(path, `${path.length > 0 ? `"${path.at(-1)}"` : 'A build definition'} must be an object.`);

  const fieldOperations = (path: Path, field: string, value: unknown): Operation[] => {
    if (field === 'settings') {
      const inThisBuild = isRoot && path.length === 1;
      return entriesAt(path, value).flatMap(([key, value]) =>
        inspect(value, { depth: null }).includes('\uFFFD')
          ? wrong([...path, key], `The value of ${key} is not valid UTF-8.`, 'Save the file as UTF-8.')
          : operation({ type: 'value', key, value, inThisBuild }, at([...path, key])),
      );
    }
    if (field !== 'enablePlugins' && field !== 'disablePlugins') {
      const known = ['enablePlugins', 'disablePlugins', 'settings', ...(path.length === 1 ? ['projects'] : [])];
      return wrong(
        path,
        `There is no field "${field}" here.`,
        didYouMean(field, known) ?? `There are ${known.join(', ')}.`,
      );
    }
    const names: unknown = value ?? [];
    if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
      return wrong(path, `"${field}" must be a list of plugin names.`);
    }
    const type = field === 'enablePlugins' ? 'enable' : 'disable';
    return names.map((name: string, index) => operation({ type, plugins: [name] }, at([...path, index])));
  };
  const declare = (selector: Selector, path: Path, fields: [string, unknown][]): Declaration =>
    new Declaration(
      selector,
      at(path),
      fields.flatMap(([field, value]) => fieldOperations([...path, field], field, value)),
    );

  const top = entriesAt([], document.value).filter(([field]) => field !== '$schema');
  const own: Selector = { type: 'one', directory: base };
  const declarations = [
    declare(
      isRoot ? { type: 'all' } : own,
      [],
      top.filter(([field]) => field !== 'projects' && field !== 'settings'),
    ),
    declare(
      own,
      [],
      top.filter(([field]) => field === 'settings'),
    ),
    ...entriesAt(['projects'], top.find(([field]) => field === 'projects')?.[1]).map(([where, fields]) => {
      const path = ['projects', where];
      const selector: Selector = isGlob(where)
        ? { type: 'glob', base, globs: [where] }
        : { type: 'one', directory: resolve(base, where) };
      return declare(selector, path, entriesAt(path, fields));
    }),
  ];
  if (errors.length > 0) throw new LoadError(errors);
  return declarations;
}
