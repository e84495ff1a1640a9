import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import { foldersUpFrom, isInside, isRecord, readJson, type TaskContext } from 'tsbt';
import type { Compilation } from '../keys.ts';
import { perRun } from '../run-memo.ts';

// It may find more than there is, in comments and strings: those then lead to nothing.
const specifiers = /\b(?:from|import|require|module)(?:[\s(]|\/\*[^]*?\*\/|\/\/.*\n)*['"`]([^'"`\n]+)['"`]/g;

/** What some code may import. */
export function specifiersIn(code: string): string[] {
  return [...new Set(Array.from(code.matchAll(specifiers), (match) => match[1] ?? ''))];
}

/** The files that could give types to an import of a path, the most preferred first. */
function typingsOf(path: string): string[] {
  const [, stem, kind] = /^(.*?)(?:\.d)?\.([cm]?)[jt]sx?$/.exec(path) ?? [];
  if (stem !== undefined) return [`${stem}.${kind}ts`, ...(kind ? [] : [`${stem}.tsx`]), `${stem}.d.${kind}ts`];
  const usual = [path, join(path, 'index')].flatMap((each) => [`${each}.ts`, `${each}.tsx`, `${each}.d.ts`]);
  // `a.css` is typed by `a.d.css.ts`, and `a.json` by itself.
  const ending = /\.\w+$/.exec(path)?.[0];
  if (ending === undefined) return [...usual, join(path, 'package.json')];
  return [`${path.slice(0, -ending.length)}.d${ending}.ts`, ...(ending === '.json' ? [path] : usual)];
}

const stringsIn = (value: unknown): string[] =>
  typeof value === 'string' ? [value] : typeof value === 'object' ? Object.values(value ?? {}).flatMap(stringsIn) : [];

/** What a table of patterns, such as `exports` or `paths`, makes of a name, under any condition. */
function targetsIn(table: unknown, name: string): string[] {
  return Object.entries(isRecord(table) ? table : {}).flatMap(([pattern, targets]) => {
    const [before = '', after] = pattern.split('*');
    if (after === undefined) return pattern === name ? stringsIn(targets) : [];
    if (!name.startsWith(before) || !name.slice(before.length).endsWith(after)) return [];
    return stringsIn(targets).map((each) =>
      each.split('*').join(name.slice(before.length, name.length - after.length)),
    );
  });
}

/** The fields of the `package.json` in a folder. The compiler takes a broken one for empty. */
const manifestIn = perRun((folder): Record<string, unknown> | undefined => {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return undefined;
  try {
    const manifest = readJson(file);
    return isRecord(manifest) ? manifest : {};
  } catch {
    return {};
  }
});

/** The files that could give types to a path in a package, which is `.` or starts with `./`. */
function typingsInPackage(folder: string, subpath: string, context: TaskContext): string[] {
  const { exports, types, typings, main, typesVersions } = manifestIn(folder, context) ?? {};
  const isTable = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith('.'));
  const exported = targetsIn(isTable ? exports : { '.': exports }, subpath);
  const plain = subpath === '.' ? [...stringsIn([types, typings, main]), 'index.js'] : [subpath];
  const versioned = Object.values(isRecord(typesVersions) ? typesVersions : {}).flatMap((table) =>
    plain.flatMap((path) => targetsIn(table, path.replace(/^\.\//, ''))),
  );
  return [...exported, ...versioned, ...plain].flatMap((path) => typingsOf(join(folder, path)));
}

/** What looking for imports needs of one program. */
export interface ImportSite {
  readonly compilation: Compilation;
  /** The program's files. */
  readonly files: ReadonlySet<string>;
  /** The folder that a link leads to, if anything is there. */
  readonly realFolder: (path: string) => string | undefined;
  readonly context: TaskContext;
  /** What has been found for each folder and specifier. Files side by side import much the same. */
  readonly known: Map<string, string[]>;
}

/** Each place where types for an import in a folder could be, in the order in which they are tried, and with links resolved. */
function* placesFor(specifier: string, from: string, site: ImportSite): Generator<[path: string, real: string]> {
  const { compilation, context } = site;
  const { options, pathsBase } = compilation;
  const asThey = (paths: readonly string[]): [string, string][] => paths.map((path) => [path, path]);
  if (/^\.\.?(?:\/|$)/.test(specifier)) return yield* asThey(typingsOf(resolve(from, specifier)));
  const { baseUrl } = options;
  const base = typeof baseUrl === 'string' ? baseUrl : pathsBase;
  const aliases = [...targetsIn(options['paths'], specifier), ...(typeof baseUrl === 'string' ? [specifier] : [])];
  if (base !== undefined) yield* asThey(aliases.flatMap((path) => typingsOf(resolve(base, path))));
  const folders = foldersUpFrom(from).filter((folder) => isInside(context.state.build.root, folder));
  if (specifier.startsWith('#')) {
    const home = folders.find((folder) => manifestIn(folder, context)) ?? from;
    for (const target of targetsIn(manifestIn(home, context)?.['imports'], specifier))
      if (!target.startsWith('#')) yield* placesFor(target, home, site);
    return;
  }
  const [, name, rest = ''] = /^((?:@[\w.-]+\/)?[\w-][\w.-]*)(\/[^\s*]*)?$/.exec(specifier) ?? [];
  if (name === undefined || isBuiltin(specifier)) return;
  // Nobody installs packages among the sources.
  const homes = folders.filter((folder) => folder === context.state.build.root || manifestIn(folder, context));
  for (const each of [name, `@types/${name.replace(/^@(.*)\//, '$1__')}`]) {
    for (const folder of homes) {
      const link = join(folder, 'node_modules', each);
      const real = site.realFolder(link);
      yield* asThey([join(link, 'package.json')]);
      if (real === undefined) continue;
      // An installed package is read by way of its link, which an install may point elsewhere.
      const shown = real.includes(`${sep}node_modules${sep}`) ? link : real;
      for (const path of typingsInPackage(real, `.${rest}`, context)) yield [shown + path.slice(real.length), path];
      break;
    }
  }
}

function missingFor(specifier: string, from: string, site: ImportSite): string[] {
  const tried: string[] = [];
  for (const [path, real] of placesFor(specifier, from, site)) {
    if (!site.files.has(real)) tried.push(path);
    // A source takes the place of the declarations that a package names.
    else return specifier.startsWith('.') || real !== path ? [] : tried.filter((each) => isSourceOf(each, real));
  }
  return tried.filter((path) => !isRedirected(path, site.compilation));
}

/**
 * The paths at which a new file would give types to one of a file's imports that has none. A program shows no sign of
 * such an import, and it need not be an error: under `@ts-ignore`, without `noImplicitAny`, or for its effects alone.
 */
export function missingTypings(importer: string, code: string, site: ImportSite): string[] {
  const from = dirname(importer);
  return specifiersIn(code).flatMap((specifier) => {
    const key = `${from}\0${specifier}`;
    const missing = site.known.get(key) ?? missingFor(specifier, from, site);
    site.known.set(key, missing);
    return missing;
  });
}

/** An import of a referenced project's source has types: the compiler reads that source's declarations in its place. */
const isRedirected = (path: string, { references }: Compilation): boolean =>
  /(?<!\.d)\.[cm]?tsx?$/.test(path) && references.some((file) => isInside(dirname(file), path)) && existsSync(path);

const isSourceOf = (source: string, declarations: string): boolean =>
  source === declarations.replace(/\.d(\.[cm]?ts)$/, '$1');
