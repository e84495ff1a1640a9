import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { BuildError, dependencyFields, readText, showPosition, type Position } from 'tsbt';
import type { Workspace } from '../discovery.ts';
import { effectiveRange } from '../ranges.ts';
import type { Change } from './changes.ts';

const name = String.raw`((?:@[\w.~-]+(?:/|%2f))?[\w.~-]+)`;
const pattern = (text: string): RegExp => new RegExp(text.replace('NAME', name), 'i');

/** How npm, pnpm, Yarn 1, later Yarns and Bun say that a package has no such version. */
const noVersion = [
  'No matching version found for NAME@',
  `Couldn't find any versions for "NAME"`,
  String.raw`NAME@npm:.*: (?:No candidates found|Registry failed to return)`,
  'No version matching ".*" found for specifier "NAME"',
].map(pattern);

/** And that the registry has no such package. */
const noPackage = [
  String.raw`'NAME@[^']*' (?:is not in this registry|could not be found)`,
  String.raw`NAME is not in the npm registry`,
  `Couldn't find package "NAME[@"]`,
  String.raw`NAME@npm:.*: (?:Package not found|The remote server failed[^]*Response Code: 404)`,
  String.raw`https?://\S*?/NAME(?:/-/\S+)?(?:: Not found|: Request failed \S*404| - 404)`,
].map(pattern);

interface Asker {
  readonly range: string;
  readonly position: Position;
}

function lineOf(file: string, field: string, wanted: string): number | undefined {
  const text = readText(file);
  const index = text.indexOf(JSON.stringify(wanted), text.indexOf(`"${field}"`));
  return index < 0 ? undefined : text.slice(0, index).split('\n').length;
}

/** Where a package is asked for, the build's new declarations first. */
function askersOf(wanted: string, { layout, members }: Workspace, changes: readonly Change[]): Asker[] {
  const isFor = (name: string, range: string): boolean => (/^npm:(@?[^@]+)/.exec(range)?.[1] ?? name) === wanted;
  const declared = changes.flatMap(({ name, range, position }) =>
    position && isFor(name, range) ? { range, position } : [],
  );
  if (declared.length > 0) return declared;
  return members.flatMap(({ directory, manifest }) =>
    dependencyFields.flatMap((field) =>
      Object.entries(manifest[field] ?? {}).flatMap(([name, written]) => {
        const [file, range] = [join(directory, 'package.json'), effectiveRange(layout, name, written)];
        return isFor(name, range) ? { range, position: { file, line: lineOf(file, field, name) } } : [];
      }),
    ),
  );
}

/** If a package manager failed because it could not find a package: an error that says where that was declared. */
export function missingPackage(
  failure: BuildError,
  workspace: Workspace,
  changes: readonly Change[],
): BuildError | undefined {
  const output = stripVTControlCharacters(failure.hint ?? '');
  const matched = [...noVersion, ...noPackage].find((each) => each.test(output));
  const wanted = matched?.exec(output)?.[1]?.replace(/%2f/i, '/');
  if (!matched || wanted === undefined) return undefined;
  const lacksVersion = noVersion.includes(matched);
  const all = askersOf(wanted, workspace, changes);
  // Of several ranges, only the one that the package manager names is at fault. If it names none, a package's is.
  const isNamed = ({ range }: Asker): boolean => {
    const plain = range.replace(/^npm:(@?[^@]+@)?/, '');
    return output
      .split(/[@:"]/)
      .some((part) => part.startsWith(plain) && /^(\.?(\s|$))/.test(part.slice(plain.length)));
  };
  const [first, ...others] = lacksVersion ? all.filter(isNamed) : all;
  const what = first ? `${wanted}@${first.range}` : wanted;
  const why = lacksVersion
    ? 'the registry has no such version'
    : 'the registry has no such package, or keeps it from you';
  const notes = [
    !first && 'No project declares it so: a package that one of them needs does, or an override.',
    others.length > 0 &&
      `It is also declared at ${others.map(({ position }) => showPosition(position, workspace.layout.root)).join(', ')}.`,
    wanted === 'tsbt' && 'tsbt is on no registry. List it as an optional peer, or by its path.',
    changes.length > 0 && 'No manifest has been changed.',
    `${workspace.layout.manager.name} said:\n${output}`,
  ];
  return new BuildError(`Cannot find ${what}: ${why}.`, {
    position: first?.position,
    hint: notes.filter(Boolean).join('\n'),
    cause: failure,
  });
}
