import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { foldersUpFrom, isInside, isRecord, readText, type Project } from 'tsbt';
import { mayFanOut, readFanOut } from '../../toolkit/script/fan-out.ts';
import { gitIgnoreTest } from '../workspace/index.ts';
import { callsTsbt, hasScript, isPlainScript, reachedCommands, type ReachedCommand } from './manifest-scripts.ts';

/** What the root's `build` script may do to the members. */
export interface RootBuild {
  /** It has a fan-out, or a `tsc -b`. */
  readonly reachesMembers: boolean;
  readonly followsReferences: boolean;
  /** It has a step that may write a member's output, other than the member's own `build` and `tsc -b`. */
  readonly hasOwnWork: boolean;
  /** It builds the members otherwise than their own `build` would, or goes on to rework what they have written. */
  readonly changesBuilds: boolean;
}

const known = new WeakMap<Project, RootBuild>();

/** Reads the root's `build` script. */
export function rootBuildOf(root: Project): RootBuild {
  const found = known.get(root);
  if (found) return found;
  const isRead = root.aggregates.length > 0 && !callsTsbt(root, 'build');
  const prints = ({ script, words }: ReachedCommand): boolean => words[0] === 'echo' && isPlainScript(root, script);
  const commands = (isRead ? reachedCommands(root, 'build') : [])
    .filter((each) => !prints(each))
    .map(({ words }) => words);
  const isSolution = (words: readonly string[]): boolean => /(^| )(vue-)?tsc (-b|--build)( |$)/.test(words.join(' '));
  const reaches = (words: readonly string[]): boolean => isSolution(words) || mayFanOut(words);
  const first = commands.findIndex(reaches);
  const setsVariables = (words: readonly string[]): boolean => words.some((word) => /^[A-Za-z_]\w*=/.test(word));
  const buildsAsUsual = (words: readonly string[]): boolean =>
    isSolution(words) ||
    (mayFanOut(words) &&
      words.some((word) => /(^|=)build$/.test(word)) &&
      !setsVariables(words) &&
      !words.includes('--') &&
      !readFanOut(words)?.args.length);
  const usual = commands.findIndex(buildsAsUsual);
  const isWork = (words: readonly string[], index: number): boolean =>
    !buildsAsUsual(words) && !(index < first && words.some((word) => /^(rm|rimraf|del|del-cli|premove)$/.test(word)));
  const isCall = (words: readonly string[]): boolean =>
    setsVariables(words) && words.some((word) => /^(npm|pnpm|yarn|run-[sp])$/.test(word));
  const read = {
    reachesMembers: first >= 0,
    followsReferences: commands.some(isSolution),
    hasOwnWork: commands.some(isWork),
    changesBuilds: first >= 0 && (commands.findLastIndex(isWork) > usual || commands.some(isCall)),
  };
  known.set(root, read);
  return read;
}

/** The files that a project's manifest names and that are no TypeScript sources. For a pattern it gives the folder. */
export function builtEntries({ manifest, directory }: Project): string[] {
  const strings = (value: unknown): string[] =>
    typeof value === 'string'
      ? [value]
      : isRecord(value) || Array.isArray(value)
        ? Object.values(value).flatMap(strings)
        : [];
  const published = isRecord(manifest?.['publishConfig']) ? manifest['publishConfig'] : {};
  const paths = ['main', 'module', 'types', 'typings', 'bin', 'exports'].flatMap((field) =>
    strings([manifest?.[field], published[field]]),
  );
  const built = paths.filter((path) => !/(?<!\.d)\.[cm]?tsx?$|package\.json$/.test(path));
  return [...new Set(built.map((path) => resolve(directory, path.replace(/[^/]*\*.*/, ''))))];
}

const isPresent = (path: string): boolean => ['', '.js', '.json', '.d.ts'].some((ending) => existsSync(path + ending));

/** Whether a file that a project's manifest names has not been built. */
export const lacksEntry = (project: Project): boolean => !builtEntries(project).every(isPresent);

/** A text that changes whenever one of a project's built entry points is written. */
export function entryStamp(project: Project): string {
  const stampOf = (path: string): string => {
    const { ctimeNs, ino } = (existsSync(path) && statSync(path, { bigint: true })) || {};
    return `${ctimeNs} ${ino}`;
  };
  return builtEntries(project)
    .flatMap((path) => [path, `${path}.js`].map(stampOf))
    .join();
}

/** Whether the root's `build` script is what makes a member's entry points, as far as can be told without running it. */
export function isBuiltByRoot(member: Project, root: Project): boolean {
  const { hasOwnWork, followsReferences } = rootBuildOf(root);
  if (member === root || !hasOwnWork || (hasScript(member, 'build') && !followsReferences)) return false;
  // A root with code of its own is built after the members that it uses.
  if (root.hasFile('src') && root.dependencies.some(({ project }) => project === member)) return false;
  const isIgnored = gitIgnoreTest(root.directory, (file) => (existsSync(file) ? readText(file) : undefined));
  const isOutput = (path: string): boolean =>
    !isPresent(path) ||
    foldersUpFrom(path).some((each) => each.length > member.directory.length && isIgnored(each, each !== path)) ||
    (member.hasFile('src') && !isInside(join(member.directory, 'src'), path));
  return builtEntries(member).some(isOutput);
}
