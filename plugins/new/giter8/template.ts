import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import ignore from 'ignore';
import { BuildError, decodeText, isInside } from 'tsbt';
import { parseProperties, type Property } from './properties.ts';
import type { Warn } from './renderer.ts';

/** A file of a template, not yet expanded. */
export interface TemplateFile {
  /** Relative to the template's root, with forward slashes. */
  readonly path: string;
  /** Where it is on disk. */
  readonly file: string;
  readonly mode: number;
  readonly size: number;
}

/** A field of a template; its value is the default as written. */
export interface Field extends Property {
  readonly file: string;
}

/** A folder in Giter8's format. */
export interface Template {
  readonly fields: readonly Field[];
  readonly files: readonly TemplateFile[];
  /** Templates for later use, which go unexpanded to the new project's `.g8` folder. */
  readonly scaffolds: readonly TemplateFile[];
}

/** The most bytes of a file that is read as text, and not just copied. */
export const textLimit = 8 * 1024 * 1024;
const entryLimit = 20_000;
const sizeLimit = 512 * 1024 * 1024;

/** What serves the template's own upkeep, and is left out unless a `.g8ignore` says otherwise. */
const upkeep = [
  ['giter8.sbt', 'g8.sbt', 'activator.properties', 'template.properties'],
  ['test', '!test/', '!**/sbt-test/**/test', '!**/scripted-tests/**/test', 'test.script', 'giter8.test', 'g8.test'],
  ['target/', 'node_modules'],
].flat();

/** Says whether a path, with a slash at its end for a folder, is in a set. */
export type PatternSet = (path: string) => boolean;

/**
 * Reads patterns in the syntax of `.gitignore`. As in Giter8 but not in git, the last one to match a path or a folder
 * above it decides, so `web/ !web/index.html` takes that file out again.
 */
export function patternSet(patterns: readonly string[]): PatternSet {
  const rules = patterns.map((pattern) => ({
    isNegated: pattern.startsWith('!'),
    matcher: ignore({ ignoreCase: false, allowRelativePaths: true }).add(pattern.replace(/^!/, '')),
  }));
  return (path) => rules.findLast(({ matcher }) => matcher.ignores(path))?.isNegated === false;
}

/** Reads the fields of the template in a folder and lists its files, in either of Giter8's layouts. */
export function readTemplate(folder: string, warn: Warn = () => {}): Template {
  const sourceLayout = join(folder, 'src', 'main', 'g8');
  const root = existsSync(sourceLayout) ? sourceLayout : folder;
  const firstOf = (...paths: string[]): string | undefined => paths.find((path) => existsSync(path));
  const lines = (file: string | undefined): string[] | undefined =>
    file === undefined ? undefined : readSettingsFile(folder, file, warn).split(/\r\n?|\n/);

  const g8ignore = join(folder, '.g8ignore');
  const defaults = [join(root, 'default.properties'), join(folder, 'project', 'default.properties')];
  const gitRules = lines(firstOf(join(root, '.gitignore'))) ?? [];
  const isIgnored = patternSet([...gitRules, ...(lines(firstOf(g8ignore)) ?? upkeep)]);
  const scaffolds = firstOf(...['', 'project'].map((parent) => join(folder, parent, 'src', 'main', 'scaffolds')));
  const file = firstOf(...defaults);
  const properties = file === undefined ? [] : parseProperties(readSettingsFile(folder, file, warn), file);

  return {
    fields: file === undefined ? [] : properties.map((property) => ({ ...property, file })),
    files: listFiles(folder, root, isIgnored).filter(
      (entry) => entry.file !== g8ignore && !defaults.includes(entry.file),
    ),
    scaffolds: scaffolds === undefined ? [] : listFiles(folder, scaffolds, patternSet([])),
  };
}

/** Follows links, but only within the template: one that led out would copy a private file into the project. */
function follow(folder: string, file: string): string {
  const real = existsSync(file) ? realpathSync(file) : undefined;
  const realFolder = realpathSync(folder);
  if (real !== undefined && (real === realFolder || isInside(realFolder, real))) return real;
  throw new BuildError(`This link leads ${real === undefined ? 'nowhere' : 'out of the template'}.`, {
    position: { file },
    hint: 'Put the file itself in the template, or list the link in .g8ignore.',
  });
}

function readSettingsFile(folder: string, file: string, warn: Warn): string {
  const real = follow(folder, file);
  const stats = statSync(real);
  if (!stats.isFile()) throw new BuildError('This must be a file.', { position: { file } });
  if (stats.size > textLimit) throw new BuildError('This file is over 8 MB.', { position: { file } });
  const bytes = readFileSync(real);
  const marked = bytes[0] === 0xff || bytes[0] === 0xfe || bytes.includes(0);
  if (marked || isUtf8(bytes)) return decodeText(bytes);
  // Java's own encoding for properties is Latin-1, so older templates use it.
  warn('This is not UTF-8, so it is read as Latin-1. If that garbles it, save it as UTF-8.', file);
  return bytes.toString('latin1');
}

function listFiles(folder: string, root: string, isIgnored: PatternSet): TemplateFile[] {
  const files: TemplateFile[] = [];
  let entries = 0;
  let bytes = 0;

  function visit(directory: string, prefix: string, ancestors: readonly string[]): void {
    const real = follow(folder, directory);
    if (!statSync(real).isDirectory())
      throw new BuildError('This must be a folder.', { position: { file: directory } });
    if (ancestors.includes(real)) {
      throw new BuildError('This link leads to a folder that holds it.', { position: { file: directory } });
    }
    for (const name of readdirSync(directory).sort()) {
      const [path, file] = [prefix + name, join(directory, name)];
      const stats = existsSync(file) ? statSync(file) : undefined;
      if (name === '.git' || isIgnored(stats?.isDirectory() ? `${path}/` : path)) continue;
      if (++entries > entryLimit || (bytes += stats?.size ?? 0) > sizeLimit) {
        throw new BuildError(`The template has over ${entryLimit} files or 512 MB.`, {
          position: { file: folder },
          hint: 'Is this the right folder? --directory names one inside it.',
        });
      }
      follow(folder, file);
      if (stats?.isDirectory()) visit(file, `${path}/`, [...ancestors, real]);
      else if (stats?.isFile()) files.push({ path, file, mode: stats.mode & 0o777, size: stats.size });
    }
  }

  visit(root, '', []);
  return files;
}
