import type { CompilerOptions } from '../keys.ts';

// These may find more than there is, in comments and strings: those then lead to nothing. Each only looks ahead, so that
// a false match cannot swallow a true one.
const imported = /\b(?:from|import|require|module|defer)(?=(?:[\s(]|\/\*[^]*?\*\/|\/\/.*\r?\n)*['"`]([^'"`\n]+)['"`])/g;
const directive = /<reference\s[^>]*?\b(path|types)\s*=\s*['"]([^'"\n]+)['"]/g;
const jsxPragma = /@jsxImportSource\s+([^\s*]+)/gi;

/** A superset of what a file asks the compiler to find. */
export interface Requests {
  readonly modules: readonly string[];
  /** The names in `/// <reference types>`. */
  readonly types: readonly string[];
}

/** A specifier as the compiler reads it, if it is written with escapes. */
function unescaped(written: string): string {
  return written.replace(/\\(?:u\{(\w+)\}|u(\w{4})|x(\w\w)|(.))/g, (_, long, wide, narrow, plain?: string) => {
    const code = Number.parseInt(long ?? wide ?? narrow, 16);
    return plain ?? (code <= 0x10ffff ? String.fromCodePoint(code) : '');
  });
}

/** The modules that the compiler imports into a file by itself. */
function impliedIn(path: string, code: string, { jsx, jsxImportSource, importHelpers }: CompilerOptions): string[] {
  if (/\.d\.[cm]?ts$/.test(path)) return [];
  const sources = jsx === undefined ? [] : Array.from(code.matchAll(jsxPragma), (match) => match[1]);
  if (jsxImportSource !== undefined || /^react-jsx/i.test(String(jsx)) || (jsx && code.includes('@jsxRuntime')))
    sources.push(String(jsxImportSource ?? 'react'));
  const runtime = /dev$/i.test(String(jsx)) ? 'jsx-dev-runtime' : 'jsx-runtime';
  return [...sources.map((source) => `${source}/${runtime}`), ...(importHelpers ? ['tslib'] : [])];
}

/** What a file may import or reference. */
export function requestsIn(path: string, code: string, options: CompilerOptions): Requests {
  if (path.endsWith('.json')) return { modules: [], types: [] };
  const modules = new Set(impliedIn(path, code, options));
  for (const [, name = ''] of code.matchAll(imported)) modules.add(name.includes('\\') ? unescaped(name) : name);
  const types: string[] = [];
  for (const [, kind, name = ''] of code.includes('<reference') ? code.matchAll(directive) : []) {
    if (kind === 'types') types.push(name);
    else modules.add(/^[./]/.test(name) ? name : `./${name}`);
  }
  return { modules: [...modules], types };
}

/** Whether a specifier is a path, and not a name. */
export const isPath = (specifier: string): boolean => /^(\.\.?(\/|$)|\/|\w:\/)/.test(specifier);
