import { resolve } from 'node:path';
import { dependenciesOf, findFiles, isInside } from 'tsbt';
import { attempt } from './disk.ts';
import { isDeclaration } from './source-list.ts';
import { optionsOf, type Survey, type Unit } from './survey.ts';
import { outputFolders } from './tsconfig.ts';

const entryFields = ['main', 'module', 'browser', 'types', 'typings', 'exports', 'bin', 'publishConfig'];

const stringsIn = (value: unknown): string[] =>
  typeof value === 'string' ? [value] : typeof value === 'object' ? Object.values(value ?? {}).flatMap(stringsIn) : [];

const isSource = (path: string): boolean => /\.([cm]?ts|tsx|vue|svelte|astro)$/.test(path) && !isDeclaration(path);
const isCompiled = (path: string): boolean => /\.([cm]?js|jsx)$/.test(path) || isDeclaration(path);
const stemOf = (path: string): string => path.replace(/(\.d)?\.\w+$/, '');

/** Whether a project that depends on this one references a configuration, and so reads the declarations that it writes. */
function isReferenced(survey: Survey, file: string | undefined): boolean {
  const { build, project } = survey;
  const dependents = build.projects.filter((each) => dependenciesOf(each).some((other) => other.project === project));
  return dependents.some(({ directory }) => {
    survey.watch(directory);
    const configs = findFiles(directory, ['tsconfig*.json']);
    // A configuration that cannot be read is an error of its own project.
    return configs.some((path) => attempt(() => survey.read(path))?.references.some((each) => each === file));
  });
}

/**
 * Whether those who use a package import its sources, and nobody needs what the compiler would write. Beside a source,
 * a `.js` file would even be taken in its place by bundlers and test runners.
 */
export function isConsumedAsSource(survey: Survey, unit: Unit): boolean {
  const { directory, manifest, isRoot } = survey.project;
  const options = optionsOf(unit);
  const entries = stringsIn(entryFields.map((field) => manifest?.[field])).map((path) => resolve(directory, path));
  const isOutput = (entry: string): boolean => {
    if (outputFolders(options).some((folder) => isInside(folder, entry))) return true;
    if (options.outDir || !isCompiled(entry)) return false;
    return entry.includes('*') || unit.sources.some((path) => isSource(path) && stemOf(path) === stemOf(entry));
  };
  // A member that names no compiled file is reached by an alias, or by the paths of its sources.
  const isSourceOnly = entries.some(isSource)
    ? !entries.some(isOutput)
    : !isRoot && manifest !== undefined && !options.outDir && !entries.some(isCompiled);
  return isSourceOnly && !(options['composite'] && isReferenced(survey, unit.config?.chain[0]));
}
