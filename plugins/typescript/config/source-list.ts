import { readdirSync, realpathSync, type Dirent } from 'node:fs';
import { sep } from 'node:path';
import type { CompilerOptions } from '../keys.ts';
import { attempt, statOf } from './disk.ts';

/** What selects the files of a compilation. All of it is absolute. */
export interface SourceSelection {
  readonly options: CompilerOptions;
  readonly files?: readonly string[] | undefined;
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Folders that are not entered, unless a pattern starts inside them. */
  readonly skip?: (folder: string) => boolean;
}

/** A path with forward slashes, as the compiler writes them. */
export const withSlashes = (path: string): string => (sep === '/' ? path : path.replaceAll(sep, '/'));
/** A path from the compiler, as this system writes it. */
export const fromSlashes = (path: string): string => (sep === '/' ? path : path.replaceAll('/', sep));

/** Whether a file holds only declarations. */
export const isDeclaration = (path: string): boolean => /\.d\.([cm]ts|([^./\\]+\.)?ts)$/.test(path);

const notPackages = '(?!(?:node_modules|bower_components|jspm_packages)(?:/|$))';
const escape = (text: string): string => text.replace(/[$()+.[\\\]^{|}]/g, '\\$&');

function includeSource(component: string): string {
  if (component === '**') return `(?:/${notPackages}[^/.][^/]*)*?`;
  if (!/[*?]/.test(component)) return `/${escape(component)}`;
  const star = '(?:[^./]|\\.(?!min\\.js$))*';
  const source = escape(component).replace(/[*?]/g, (wildcard, index: number) => {
    if (wildcard === '?') return index === 0 ? '[^./]' : '[^/]';
    return index === 0 ? `(?:[^./]${star})?` : star;
  });
  return `/${notPackages}${source}`;
}

function excludeSource(component: string): string {
  return component === '**' ? '(?:/.+?)?' : `/${escape(component).replaceAll('?', '[^/]').replaceAll('*', '[^/]*')}`;
}

/** A pattern, cut at its first wildcard. Only the rest becomes a regular expression, which all projects share. */
interface Pattern {
  readonly base: string;
  readonly file: RegExp;
  readonly folder: RegExp;
}

const flags = process.platform === 'linux' ? '' : 'i';
const expressions = new Map<string, Omit<Pattern, 'base'>>();

function toPattern(text: string, use: 'include' | 'exclude'): Pattern {
  const components = withSlashes(text).split('/');
  if (use === 'include' && !/[.*?]/.test(components.at(-1) ?? '')) components.push('**', '*');
  const wild = components.findIndex((component) => /[*?]/.test(component));
  const rest = components.splice(wild >= 0 ? wild : use === 'include' ? -1 : components.length);
  const key = `${use}/${rest.join('/')}`;
  let known = expressions.get(key);
  if (!known) {
    const parts = rest.map(use === 'include' ? includeSource : excludeSource);
    const file = new RegExp(`^${parts.join('')}${use === 'include' ? '$' : '(?:$|/)'}`, flags);
    const prefixes = parts.slice(0, -1).reduceRight((inner, part) => `(?:${part}${inner})?`, '');
    known = { file, folder: use === 'include' ? new RegExp(`^${prefixes}$`, flags) : file };
    expressions.set(key, known);
  }
  return { base: components.join('/'), ...known };
}

function matches(pattern: Pattern, kind: 'file' | 'folder', path: string): boolean {
  return path.startsWith(pattern.base) && pattern[kind].test(path.slice(pattern.base.length));
}

const isWithin = (folder: string, path: string): boolean => path === folder || path.startsWith(`${folder}/`);

/** The matching files in the compiler's order: by pattern, and within a folder its files before its folders. */
function walk(selection: SourceSelection, extensions: RegExp): { files: string[]; folders: string[] } {
  const includes = selection.include.map((text) => toPattern(text, 'include'));
  const excludes = selection.exclude.map((text) => toPattern(text, 'exclude'));
  const buckets = includes.map((): string[] => []);
  const folders: string[] = [];
  const seen = new Set<string>();
  const visit = (folder: string, real: string): void => {
    if (seen.has(real)) return;
    seen.add(real);
    folders.push(fromSlashes(folder));
    const entries: Dirent[] = attempt(() => readdirSync(folder || '/', { withFileTypes: true })) ?? [];
    const below: [string, string][] = [];
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = `${folder}/${entry.name}`;
      const kind = entry.isSymbolicLink() ? statOf(path) : entry;
      if (kind?.isDirectory()) {
        below.push([path, kind === entry ? `${real}${sep}${entry.name}` : realpathSync(path)]);
      } else if (kind && extensions.test(entry.name) && !excludes.some((each) => matches(each, 'file', path))) {
        buckets[includes.findIndex((each) => matches(each, 'file', path))]?.push(path);
      }
    }
    for (const [path, target] of below) {
      const leadsToBase = includes.some(({ base }) => isWithin(path, base));
      if (!leadsToBase && !includes.some((each) => matches(each, 'folder', path))) continue;
      if (excludes.some((each) => matches(each, 'folder', path))) continue;
      if (leadsToBase || !selection.skip?.(fromSlashes(path))) visit(path, target);
    }
  };
  const bases = [...new Set(includes.map(({ base }) => base))].sort();
  for (const base of bases.filter((each) => !bases.some((other) => other !== each && isWithin(other, each)))) {
    visit(base, attempt(() => realpathSync.native(base)) ?? base);
  }
  return { files: buckets.flat(), folders };
}

const preferredOver: Readonly<Record<string, readonly string[]>> = {
  '.tsx': ['.ts'],
  '.d.ts': ['.ts', '.tsx'],
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.ts', '.tsx', '.js'],
  '.d.cts': ['.cts'],
  '.cjs': ['.cts', '.d.cts'],
  '.d.mts': ['.mts'],
  '.mjs': ['.mts', '.d.mts'],
};

/** What a selection comes to. */
export interface Listing {
  /** The files that the compiler would select, in its order. JSON is among them whether or not the options allow it. */
  readonly files: string[];
  /** Those of Vue, Svelte and Astro that the patterns match. */
  readonly components: string[];
  /** The folders that were looked in. */
  readonly folders: string[];
}

const component = /\.(vue|svelte|astro)$/;
const typeScriptFile = /\.([cm]?ts|tsx|json|vue|svelte|astro)$/;
const scriptFile = /\.([cm]?[jt]s|[jt]sx|json|vue|svelte|astro)$/;

/** Looks for the files that a selection matches. */
export function listSources(selection: SourceSelection): Listing {
  const { options, include } = selection;
  const allowsJs = (options['allowJs'] ?? options['checkJs']) === true;
  const jsonPatterns = include.filter((text) => text.endsWith('.json')).map((text) => toPattern(text, 'include'));
  const found = walk(selection, allowsJs ? scriptFile : typeScriptFile);
  const named = (selection.files ?? []).map(withSlashes);
  const all = new Set([...named, ...found.files]);
  // What the compiler wrote beside a source is not a source itself.
  const isShadowed = (path: string): boolean => {
    const extension = /(\.d)?\.[cm]?ts$|\.[^.]+$/.exec(path)?.[0] ?? '';
    return preferredOver[extension]?.some((better) => all.has(path.slice(0, -extension.length) + better)) === true;
  };
  const code = found.files.filter((path) => !path.endsWith('.json') && !component.test(path) && !isShadowed(path));
  const json = found.files.filter((path) => jsonPatterns.some((pattern) => matches(pattern, 'file', path)));
  const components = found.files.filter((path) => component.test(path)).map(fromSlashes);
  return { files: [...new Set([...named, ...code, ...json])].map(fromSlashes), components, folders: found.folders };
}
