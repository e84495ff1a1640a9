import { dirname, join, resolve } from 'node:path';
import { BuildError, isInside, relativePath } from 'tsbt';
import { reachesMembers } from '../../scripts/index.ts';
import { isAtLeast } from '../compiler/instance.ts';
import type { Compilation, CompilerOptions, TypeScriptInstance } from '../keys.ts';
import { buildScriptOf } from './build-script.ts';
import { withCheckers } from './checkers.ts';
import { defaultUnit } from './default-layout.ts';
import { isFile } from './disk.ts';
import { solutionCalls } from './solution.ts';
import { isDeclaration } from './source-list.ts';
import { isConsumedAsSource } from './source-package.ts';
import { optionsOf, Survey, type Unit } from './survey.ts';
import type { TscCall } from './tsc-call.ts';
import { checkOnly, configError, configFileAt, emits, withAbsolutePaths, type Tsconfig } from './tsconfig.ts';

/** What the build says of one configuration of a project. */
export interface Choices {
  readonly tsconfig: string | undefined;
  /** With absolute paths. */
  readonly options: CompilerOptions;
  readonly compiler: TypeScriptInstance;
}

const fileOf = ({ config }: Unit): string | undefined => config?.chain[0];
const writes = (unit: Unit): boolean => unit.sources.length > 0 && emits(optionsOf(unit));
const withOptions = (unit: Unit, options: CompilerOptions): Unit => ({
  ...unit,
  overrides: { ...unit.overrides, ...options },
});

/** Whether a compiler takes the JSON files that a pattern names. */
function readsJson(
  { resolveJsonModule, moduleResolution, module }: CompilerOptions,
  compiler: TypeScriptInstance,
): boolean {
  if (resolveJsonModule !== undefined) return resolveJsonModule === true;
  const modes = `${moduleResolution ?? ''} ${module ?? ''}`;
  if (/bundler|preserve/i.test(modes) || (isAtLeast(compiler, 5, 9) && / node(20|next)/i.test(modes))) return true;
  return isAtLeast(compiler, 6, 0) && !/node|classic|amd|umd|system|none/i.test(modes);
}

/** Turns a unit into what `compilations` gives. */
export function toCompilation(unit: Unit, compiler: TypeScriptInstance, isInScript = false): Compilation {
  const { config, buildCall } = unit;
  // Before 5.6, `tsc -b` writes nothing for a project with errors, and does not go on to those that reference it.
  const goesOn = buildCall !== undefined && isAtLeast(compiler, 5, 6);
  const overrides = buildCall === undefined || goesOn ? unit.overrides : { noEmitOnError: true, ...unit.overrides };
  const { chain: configFiles = [], references = [], pathsBase } = config ?? {};
  const options = optionsOf({ config, overrides });
  const isRead = (path: string): boolean => !path.endsWith('.json') || config?.files?.includes(path) === true;
  const sources = readsJson(options, compiler) ? unit.sources : unit.sources.filter(isRead);
  return {
    tsconfig: fileOf(unit),
    configFiles,
    references,
    options,
    overrides,
    pathsBase,
    sources,
    compiler,
    isInScript,
    ...(!unit.isWhole && { isNarrowed: true }),
    ...(unit.needsSources && sources.length === 0 && { needsSources: true }),
    ...(goesOn && { buildCall }),
    ...(config?.oddity && { oddity: config.oddity }),
    ...(compiler.program && unit.components?.length && { components: unit.components }),
  };
}

/** A configuration after those of the project's own that it references. `elsewhere` gets those of other projects. */
export function withReferences(survey: Survey, files: readonly string[], elsewhere = new Set<string>()): Tsconfig[] {
  const done = new Map<string, Tsconfig>();
  const visit = (file: string, above: readonly string[]): void => {
    if (above.includes(file)) {
      const cycle = [...above, file].map((each) => relativePath(survey.project.directory, each)).join(' -> ');
      throw configError(`Its references form a cycle: ${cycle}.`, above.at(-1) ?? file, '"references"');
    }
    if (done.has(file)) return;
    if (!survey.owns(file)) return void elsewhere.add(file);
    const config = survey.read(file);
    for (const reference of config.references) visit(reference, [...above, file]);
    done.set(file, config);
  };
  for (const file of files) visit(file, []);
  return [...done.values()];
}

/** What some calls of `tsc` in the project's folder compile here, and the configurations of other projects that they build. */
export function unitsOfCalls(
  survey: Survey,
  calls: readonly TscCall[],
  chosen: CompilerOptions,
): { units: Unit[]; elsewhere: string[] } | undefined {
  const { directory } = survey.project;
  const elsewhere = new Set<string>();
  const units: Unit[] = [];
  for (const [index, { projects, followsReferences, options }] of calls.entries()) {
    const files = projects.flatMap((path) => survey.expand(path)).map(configFileAt);
    for (const file of files) survey.watch(dirname(file));
    if (!files.every(isFile)) return undefined;
    const configs = followsReferences
      ? withReferences(survey, files, elsewhere)
      : files.map((file) => survey.read(file));
    const overrides = { ...withAbsolutePaths(options, directory), ...chosen };
    units.push(
      ...configs.map((config) => ({
        ...survey.unit(config, overrides, true),
        needsSources: true,
        ...(followsReferences && { buildCall: index }),
      })),
    );
  }
  return { units, elsewhere: [...elsewhere] };
}

function isForTests({ project }: Survey, { chain: [file = ''] }: Tsconfig): boolean {
  return /(^|[./_-])(tests?|spec|e2e|vitest|jest|cypress)[./_-]/.test(relativePath(project.directory, file));
}

/** What the project's configuration files say to compile, where no script does. */
function unitsOfConfigs(survey: Survey, chosen: CompilerOptions): Unit[] | undefined {
  const unitsFrom = (name: string): Unit[] | undefined => {
    const file = survey.find(name);
    if (!file) return undefined;
    const configs = withReferences(survey, [file]).filter(
      (each) => each.chain[0] === file || !isForTests(survey, each),
    );
    const units = configs.map((config) => survey.unit(config, chosen));
    // A file that only gathers references, for an editor, selects the same sources over again.
    const referenced = units.filter((unit) => fileOf(unit) !== file && writes(unit));
    const top = units.at(-1);
    return referenced.length > 0 && top && (!writes(top) || !optionsOf(top).outDir) ? referenced : units;
  };
  const preferred = unitsFrom('tsconfig.build.json');
  if (preferred) return preferred;
  const usual = unitsFrom('tsconfig.json');
  if (usual?.some((unit) => writes(unit) && optionsOf(unit).outDir)) return usual;
  return unitsFrom('tsconfig.src.json') ?? unitsFrom('tsconfig.lib.json') ?? usual ?? unitsFrom('src/tsconfig.json');
}

/** A workspace's root often has a `tsconfig` only for the members to extend. What it selects by default is no project. */
export function isSharedBase({ project }: Survey, unit: Unit): boolean {
  if (project.aggregates.length === 0 || unit.config?.include || unit.config?.files) return false;
  return !unit.sources.some((path) => isInside(join(project.directory, 'src'), path));
}

/** Whether a configuration that selects by default does no more than check, as where a bundler builds the members. */
const checksAll = (config: Tsconfig): boolean => !config.include && !config.files && !emits(config.options);

/** What is left of a shared base: the members with no configuration of their own, if it only checks. */
function withMembersOnly(survey: Survey, unit: Unit): Unit[] {
  if (!unit.config || !checksAll(unit.config)) return [];
  const sources = unit.sources.filter((path) => !survey.owns(path) || isDeclaration(path));
  return sources.every(isDeclaration) ? [] : [{ ...unit, sources, isWhole: false }];
}

/** Whether the configuration of an enclosing project takes in the sources of this one, which has none. */
function isCompiledAbove(survey: Survey, { sources }: Unit): boolean {
  const { build, project } = survey;
  const outer = project.isRoot || sources.length === 0 ? undefined : build.projectAt(dirname(project.directory));
  if (!outer) return false;
  const above = new Survey(outer, build);
  const file = above.find('tsconfig.json');
  const config = file === undefined ? undefined : above.read(file);
  const selected = new Set(config && (config.include || checksAll(config)) ? above.unit(config, {}).sources : []);
  for (const path of above.paths) survey.watch(path);
  return sources.every((path) => selected.has(path));
}

/** Whether a bundled project's compiler must write all the same, for those that reference it, and can without harm. */
function servesReferences({ project: { directory, manifest } }: Survey, unit: Unit): boolean {
  const { composite, emitDeclarationOnly, outDir } = optionsOf(unit);
  if (!composite || !outDir) return false;
  const published = JSON.stringify(['main', 'module', 'exports', 'bin', 'files'].map((field) => manifest?.[field]));
  return emitDeclarationOnly === true || !published.includes(relativePath(directory, outDir));
}

/** The file that the `tsconfig` setting names. */
export function chosenFile({ project }: Survey, path: string): string {
  const file = configFileAt(resolve(project.directory, path));
  if (isFile(file)) return file;
  throw new BuildError(`The tsconfig setting names ${relativePath(project.directory, file)}, which does not exist.`);
}

/** Whether the root's `tsc -b` outranks a member's own script, which it does unless the root may run that too. */
function yieldsToRoot({ project, build }: Survey, own: readonly Unit[] | undefined): boolean {
  return buildScriptOf(project).kind !== 'other' && !(own?.some(writes) && reachesMembers(build.rootProject, 'build'));
}

/** The runs of the compiler that make up a project's `Compile`. */
export function mainCompilations(survey: Survey, { tsconfig, options, compiler }: Choices): Compilation[] {
  // In a workspace, a tsconfig that selects nothing may be there for others to extend. Empty `files` say that it is meant.
  const needsSources = ({ config }: Unit): boolean =>
    config?.files?.length !== 0 && (tsconfig !== undefined || survey.build.projects.length === 1);
  const done = (units: readonly Unit[]): Compilation[] =>
    withCheckers(survey, units, compiler).map((run) =>
      toCompilation({ ...run.unit, needsSources: needsSources(run.unit) }, run.compiler),
    );
  if (tsconfig !== undefined) {
    return done(withReferences(survey, [chosenFile(survey, tsconfig)]).map((each) => survey.unit(each, options)));
  }
  const script = buildScriptOf(survey.project);
  const unitsOf = (calls: readonly TscCall[]): Unit[] | undefined =>
    calls.length > 0 ? unitsOfCalls(survey, calls, options)?.units : undefined;
  const own = unitsOf(script.calls);
  const called = yieldsToRoot(survey, own) ? (unitsOf(solutionCalls(survey)) ?? own) : own;
  if (called)
    return called.map((unit) => toCompilation(unit, compiler, script.kind === 'other' && called.some(writes)));

  const configured = unitsOfConfigs(survey, options)?.flatMap((unit) =>
    isSharedBase(survey, unit) ? withMembersOnly(survey, unit) : unit,
  );
  const fallback = configured?.length ? undefined : defaultUnit(survey, compiler, options);
  const units = fallback ? [isCompiledAbove(survey, fallback) ? { ...fallback, sources: [] } : fallback] : configured;
  const isOnlyChecked = (unit: Unit): boolean => {
    if (options['noEmit'] !== undefined) return false;
    const hasOutDir = optionsOf(unit).outDir !== undefined;
    if (script.kind === 'other') return !hasOutDir || (script.bundles && !servesReferences(survey, unit));
    return (!hasOutDir && survey.project.aggregates.length > 0) || isConsumedAsSource(survey, unit);
  };
  return done((units ?? []).map((unit) => (isOnlyChecked(unit) ? withOptions(unit, checkOnly) : unit)));
}
