import { existsSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { BuildError, readText, type Project } from 'tsbt';
import type { Mapping } from '../../package/index.ts';
import type { ModuleFormat } from '../../typescript/index.ts';
import { manifestTypes, otherFormat, targetsOf, type Fields } from './conditions.ts';

/** What a cell would put in a package of its own. */
export interface Contents {
  readonly manifest: Fields;
  readonly mappings: readonly Mapping[];
  /** The compiler's output folders, relative to the project. */
  readonly folders: readonly string[];
}

/** One format of a package, as it would be packed. */
export interface Packed {
  readonly project: Project;
  readonly format: ModuleFormat;
  readonly manifest: Fields;
  readonly files: readonly Mapping[];
}

const formatNames = { esm: 'an ES module', cjs: 'CommonJS' };

function entriesOf({ exports, main, types, typings }: Fields, mappings: readonly Mapping[]): string[] {
  const implied = mappings.map(([, path]) => path).find((path) => path === 'index.js');
  return targetsOf([exports ?? main ?? implied, types, typings]).map((path) => posix.normalize(path));
}

/** The files of a package that its format decides: those in the folders of its entry points and of the compiler's output. */
export function formatFiles({ manifest, mappings, folders }: Contents): Mapping[] {
  const entries = entriesOf(manifest, mappings).filter((path) => /(\.js|\.d\.ts|\/[^.]*)$/.test(path));
  const tops = new Set(
    [...entries, ...folders.map((folder) => `${folder}/`)].map((path) => /^[^/]*\//.exec(path)?.[0]),
  );
  const isBuilt = (path: string): boolean =>
    tops.has(undefined) || (entries.length === 0 && tops.has('./'))
      ? /\.([cm]?js|d\.[cm]?ts|map|json)$/.test(path) && !path.startsWith('node_modules/')
      : tops.has(/^[^/]*\//.exec(path)?.[0]);
  // A manifest that a build has put among its output would give the folder the wrong format.
  return mappings.filter(
    ([source, path]) => isBuilt(path) && !/^([^/]+\/)?package\.json$/.test(path) && existsSync(source),
  );
}

function contradicts(text: string, format: ModuleFormat): boolean {
  if (format === 'esm') return /^(module\.)?exports(\.\w+)? = /m.test(text) && !/^(import|export)\s/m.test(text);
  return /^(import\s+[\w{*'"]|export\s+[\w{*])/m.test(text) && !/^(#!.*\n)?["']use strict/.test(text);
}

/** The path of an entry point that is not written in a format, if there is one. */
function wrongEntry({ project: { directory }, format, manifest, files }: Packed): string | undefined {
  const named = new Set(entriesOf(manifest, files).flatMap((path) => [path, `${path}.js`, `${path}/index.js`]));
  const entries = files.filter(([, path]) => path.endsWith('.js') && named.has(path));
  return entries.find(([source]) => contradicts(readText(resolve(directory, source)), format))?.[1];
}

/** A build script decides its own format, and one that takes no notice of the switch would make a broken package. */
export function checkSecondFormat(packed: Packed): void {
  const { project, format, files } = packed;
  const wrong = wrongEntry(packed);
  if (!wrong && files.some(([, path]) => path.endsWith('.js'))) return;
  const problem = wrong ? `its ${wrong} is not ${formatNames[format]}` : 'its tarball would have no .js file';
  throw new BuildError(
    `${project.id} lists ${format} in crossModuleFormats, but when it is built for that, ${problem}.`,
    {
      hint:
        'Let tsbt compile it, or have its build script follow the "type" in package.json, as "module": "nodenext" does.\n' +
        'Its entry points must be .js files, and be packed.',
    },
  );
}

/** A `tsconfig` may write another format than the manifest declares. Only a bundler would put up with that. */
export function checkFirstFormat(packed: Packed): void {
  const { project, format } = packed;
  const wrong = wrongEntry(packed);
  if (wrong === undefined) return;
  const type = manifestTypes[otherFormat(format)];
  throw new BuildError(
    `The moduleFormat of ${project.id} is ${format}, but its ${wrong} is not ${formatNames[format]}.`,
    {
      hint: `Put "type": "${type}" in its package.json, or "module": "nodenext" in its tsconfig.`,
    },
  );
}
