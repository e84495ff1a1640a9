import { basename, dirname, join, parse } from 'node:path';
import { foldersUpFrom } from 'tsbt';
import { isAtLeast } from '../compiler/instance.ts';
import type { Compilation, CompilerOptions } from '../keys.ts';
import { compilerOfTests } from './checkers.ts';
import { conventionalTests, nodeTypes } from './default-layout.ts';
import { isFile } from './disk.ts';
import { isDeclaration } from './source-list.ts';
import { optionsOf, Survey, type Unit } from './survey.ts';
import { checkOnly } from './tsconfig.ts';
import { chosenFile, isSharedBase, toCompilation, withReferences, type Choices } from './layout.ts';

const testConfigs = ['tsconfig.test.json', 'tsconfig.spec.json', 'test/tsconfig.json', 'tests/tsconfig.json'];

/** Nothing is written, so it does not matter where the files lie. A test runner's configuration often has that wrong. */
function checkedAnywhere({ project }: Survey, options: CompilerOptions): CompilerOptions {
  const rootDir = parse(project.directory).root;
  return { rootDir, composite: false, incremental: false, tsBuildInfoFile: null, ...options, ...checkOnly };
}

/** A unit that checks with the options of the main code, and has its ambient declarations. */
function likeMain(survey: Survey, { options, compiler }: Choices, main: readonly Compilation[]): Unit {
  const first = main.find((each) => each.sources.length > 0) ?? main[0];
  const config = first?.tsconfig === undefined ? undefined : survey.read(first.tsconfig);
  const types = first?.options['types'] ?? first?.options['typeRoots'] ?? !isAtLeast(compiler, 6, 0);
  const overrides = { ...(!types && nodeTypes(survey)), ...first?.overrides, ...checkedAnywhere(survey, options) };
  return { config, overrides, sources: first?.sources.filter(isDeclaration) ?? [] };
}

/** A configuration of tests other than `Test`, and the folders that hold them. */
export interface OwnTests {
  readonly name: string;
  readonly folders: readonly string[];
}

/** The run of the compiler that checks such tests: by a `tsconfig` of their own, else with the options of the main code. */
export function ownTestCompilations(
  survey: Survey,
  choices: Choices,
  main: readonly Compilation[],
  { name, folders }: OwnTests,
): Compilation[] {
  const { tsconfig, options } = choices;
  const compiler = compilerOfTests(main, choices.compiler);
  const chosen = tsconfig === undefined ? undefined : chosenFile(survey, tsconfig);
  const named = [`tsconfig.${name}.json`, ...folders.map((folder) => join(folder, 'tsconfig.json'))];
  const file = [chosen, ...named.map((each) => survey.find(each))].find(
    (each) => each !== undefined && !main.some((compilation) => compilation.tsconfig === each),
  );
  if (file !== undefined)
    return [toCompilation(survey.unit(survey.read(file), checkedAnywhere(survey, options)), compiler)];
  const unit = likeMain(survey, choices, main);
  const include = folders.map((folder) => join(survey.project.directory, folder, '**', '*'));
  const found = survey.list({ options: optionsOf(unit), include, exclude: [] });
  return [toCompilation({ ...unit, sources: found.length > 0 ? [...unit.sources, ...found] : [] }, compiler)];
}

/** The runs of the compiler that check what `main` leaves out: the tests, and what else the editor's configuration has. */
export function testCompilations(survey: Survey, choices: Choices, main: readonly Compilation[]): Compilation[] {
  const { tsconfig, options } = choices;
  const compiler = compilerOfTests(main, choices.compiler);
  const used = new Set(main.map((each) => each.tsconfig));
  const chosen = tsconfig === undefined ? undefined : chosenFile(survey, tsconfig);
  const named =
    chosen && !used.has(chosen) ? [chosen] : [...testConfigs, 'tsconfig.json'].map((each) => survey.find(each));
  const files = named.filter((file) => file !== undefined);
  const configs = withReferences(survey, files).filter(({ chain }) => !used.has(chain[0]));
  const covered = new Set(main.flatMap((each) => each.sources));
  const units: Unit[] = [];
  const add = (unit: Unit): void => {
    if (unit.sources.every((path) => covered.has(path) || isDeclaration(path)) || isSharedBase(survey, unit)) return;
    units.push(unit);
    for (const path of unit.sources) covered.add(path);
  };
  for (const config of configs) add(survey.unit(config, checkedAnywhere(survey, options)));

  // Tests that no configuration selects are checked with the options of the main code.
  const { config, overrides, sources: ambient } = likeMain(survey, choices, main);
  const rest = conventionalTests(survey, { config, overrides }).filter(
    (path) => !covered.has(path) && !hasOwnConfig(survey, path),
  );
  const stray = { config, overrides, sources: rest.length > 0 && !chosen ? [...ambient, ...rest] : [] };
  // The last one is kept though it be empty: it is where generated test sources go.
  return [...units, ...(stray.sources.length > 0 || units.length === 0 ? [stray] : [])].map((unit) =>
    toCompilation(unit, compiler),
  );
}

/** Whether a file lies under a `tsconfig` further down in the project, which has left it out or is another project's. */
function hasOwnConfig({ project }: Survey, path: string): boolean {
  return foldersUpFrom(dirname(path)).some(
    (folder) =>
      folder.length > project.directory.length && basename(folder) !== 'src' && isFile(join(folder, 'tsconfig.json')),
  );
}
