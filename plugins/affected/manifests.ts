import { existsSync } from 'node:fs';
import { isBuildError, isRecord, parseJson, readText, type Project } from 'tsbt';
import { fieldsOf } from './lockfile/locked-tree.ts';
import type { Thing } from './reach.ts';
import type { References } from './references.ts';

type Fields = Readonly<Record<string, unknown>>;

/** The names by which scripts run a package's programs. */
export function programsIn({ name, bin }: Fields = {}): string[] {
  return isRecord(bin) ? Object.keys(bin) : bin ? [String(name).replace(/^@[^/]+\//, '')] : [];
}

/** The words of a project's scripts that may name a program or a package. */
export function scriptWords({ manifest }: Project): string[] {
  return Object.values(manifest?.scripts ?? {}).flatMap((script) => script.match(/[\w@./-]+/g) ?? []);
}

function read(text: string, file: string): Fields {
  try {
    return fieldsOf(parseJson(text, file));
  } catch (error) {
    if (!isBuildError(error)) throw error;
    return {};
  }
}

/**
 * Those who used a package by a name, a version or a program that its manifest had `before`, and has no more. Their own
 * files have not changed, and nothing in the working tree leads from them to the package.
 */
export function formerUsers(
  file: string,
  before: string,
  projects: readonly Project[],
  { undeclared }: References,
): Thing[] {
  const [old, now] = [read(before, file), existsSync(file) ? read(readText(file), file) : {}];
  const name = typeof old.name === 'string' ? old.name : '';
  const isRenamed = old.name !== now.name;
  const lost = programsIn(old).filter((program) => !programsIn(now).includes(program));
  const isUser = (project: Project): boolean =>
    ((isRenamed || old.version !== now.version) && project.hasDependency(name)) ||
    lost.some((program) => scriptWords(project).includes(program));
  return [...projects.filter(isUser), ...((isRenamed && undeclared.get(name)) || [])];
}
