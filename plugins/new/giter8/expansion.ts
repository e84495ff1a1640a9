import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { win32 } from 'node:path';
import { BuildError, decodeText, isBuildError } from 'tsbt';
import { normalize } from './formats.ts';
import { render, type Values, type Warn } from './renderer.ts';
import { patternSet, textLimit, type Template, type TemplateFile } from './template.ts';

/** A file of the new project. */
export interface ProjectFile {
  /** Relative to the project, with forward slashes and no `.` or `..`. */
  readonly path: string;
  readonly content: Uint8Array;
  readonly mode: number;
}

/** Works out every file of the new project in memory, so that a mistake is found before anything is written. */
export function expandTemplate(template: Template, values: Values, warn: Warn): ProjectFile[] {
  const isVerbatim = patternSet((values.get('verbatim') ?? '').split(/\s+/));
  const pathValues = new Map(values);
  const packageName = values.get('package');
  if (packageName !== undefined) pathValues.set('package', packageName.replaceAll('.', '/'));

  const origins = new Map<string, string>();
  const files: ProjectFile[] = [];
  function add(entry: TemplateFile, path: string, content: Uint8Array): void {
    const rival = origins.get(path);
    if (rival !== undefined) {
      throw new BuildError(`This file and ${rival} would both become ${path}.`, { position: { file: entry.file } });
    }
    origins.set(path, entry.path);
    files.push({ path, content, mode: entry.mode });
  }

  for (const entry of template.files) {
    const path = expandPath(entry, pathValues, warn);
    if (path === undefined) continue;
    add(entry, path, isVerbatim(entry.path) ? readFileSync(entry.file) : expandContent(entry, values, warn));
  }
  for (const entry of template.scaffolds) add(entry, `.g8/${entry.path}`, readFileSync(entry.file));
  return files;
}

/** The folder that the `name` field asks for, without its npm scope; with no such field, the current one. */
export function projectFolder(values: Values): string {
  const name = values.get('name');
  if (name === undefined || name === '.') return '.';
  const folder = normalize(name.trim()).replace(/^@[^/]+\//, '');
  const fault = pathFault(folder);
  if (fault === undefined) return namesOf(folder).join('/');
  throw new BuildError(`The name ${JSON.stringify(name)} ${fault}.`, {
    hint: 'Give another with --name=<name>, or choose the folder with --out.',
  });
}

/** Gives undefined where a part of the path expands to nothing, which is how a template leaves a file out. */
function expandPath({ path, file }: TemplateFile, values: Values, warn: Warn): string | undefined {
  const parts: string[] = [];
  for (const part of path.split('/')) {
    const text = part.replace(/\$(\w+)__([\w,]+)\$/g, '$$$1;format="$2"$$');
    const expanded = render({ text, file, within: { what: "the file's path" } }, values, warn);
    if (expanded === '') return undefined;
    parts.push(expanded);
  }
  const expanded = parts.join('/');
  const fault = pathFault(expanded);
  if (fault === undefined) return namesOf(expanded).join('/');
  throw new BuildError(`The file's path expands to ${JSON.stringify(expanded)}, which ${fault}.`, {
    position: { file },
    hint: 'Check the fields that the path uses.',
  });
}

/** A backslash separates folders on Windows, and a template must mean the same everywhere. */
function namesOf(path: string): string[] {
  return path.split(/[/\\]/).filter((name) => name !== '' && name !== '.');
}

function pathFault(path: string): string | undefined {
  const names = namesOf(path);
  if (win32.parse(path).root !== '' || names.includes('..')) return 'could lead outside the target folder';
  // Hooks and settings in .git are code that the next git command would run.
  if (names.some((name) => name.toLowerCase() === '.git')) return "is git's own";
  if (names.length === 0 || /\p{Control}/u.test(path)) return 'cannot name a file or folder';
  return undefined;
}

function expandContent({ file, mode, size }: TemplateFile, values: Values, warn: Warn): Uint8Array {
  const bytes = readFileSync(file);
  const usesFields = (text: string): boolean =>
    [...text.matchAll(/\$(?:if\(!?)?([\w-]+)[$;.]/g)].some(([, name = '']) => values.has(name));
  const refuse = (problem: string, remedy: string): BuildError =>
    new BuildError(problem, {
      position: { file },
      hint: `${remedy}, or list it under "verbatim" in default.properties.`,
    });

  const text = textOf(bytes);
  if (text === undefined) {
    if (bytes.includes(0) || !usesFields(bytes.toString('latin1'))) return bytes;
    throw refuse('This file uses fields, but is neither UTF-8 nor UTF-16.', 'Save it as UTF-8');
  }
  if (size > textLimit) throw refuse('This file is over 8 MB, too large to expand.', 'Split it');
  try {
    return Buffer.from(render({ text, file }, values, warn));
  } catch (error) {
    // A script that was dropped in as it is has dollar signs of its own, and none of a template's.
    if (!isBuildError(error) || (mode & 0o100) === 0 || usesFields(text)) throw error;
    warn('This executable is not a valid template and uses no field, so it is copied unchanged.', file);
    return bytes;
  }
}

function textOf(bytes: Buffer): string | undefined {
  const mark = bytes.subarray(0, 2).toString('hex');
  const utf16 = (mark === 'fffe' || mark === 'feff') && bytes.length % 2 === 0;
  if (!utf16 && !isUtf8(bytes)) return undefined;
  const text = decodeText(bytes);
  const binary = utf16 ? /[^\P{Control}\t-\r]|[\p{Surrogate}\uFFFD]/u.test(text) : bytes.includes(0);
  return binary ? undefined : text;
}
