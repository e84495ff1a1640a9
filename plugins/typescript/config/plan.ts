import { basename, dirname, join } from 'node:path';
import { type Project, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../../cache/index.ts';
import { watchFiles } from '../../watch/index.ts';
import { foreignFormat, formatOptions } from '../compiler/format.ts';
import { findCompiler } from '../compiler/instance.ts';
import type { Compilation, CompilerOptions, ModuleFormat } from '../keys.ts';
import { buildScriptOf } from './build-script.ts';
import { mainCompilations, type Choices } from './layout.ts';
import { Survey } from './survey.ts';
import { ownTestCompilations, testCompilations, type OwnTests } from './test-layout.ts';
import { withAbsolutePaths } from './tsconfig.ts';

/** The settings that decide what is compiled, and how. */
export interface PlanSettings {
  readonly tsconfig: string | undefined;
  readonly compilerOptions: CompilerOptions;
  readonly typescriptHome: string | undefined;
  readonly typescriptVersion: string;
  readonly installedVersion: string;
  readonly moduleFormat: ModuleFormat;
}

interface Plan {
  readonly question: string;
  readonly main: readonly Compilation[] | undefined;
  readonly survey: Survey;
  readonly compilations: readonly Compilation[];
}

const firstFiles = ['src/**/*.{ts,tsx,mts,cts}', 'tsconfig*.json'];
const plans = new WeakMap<Project, Map<string, Plan>>();

/** The settings with their paths made absolute and the compiler found. */
export async function choicesOf(settings: PlanSettings, context: TaskContext): Promise<Choices> {
  const { typescriptVersion: version, installedVersion } = settings;
  const home = settings.typescriptHome ?? undefined;
  const compiler =
    version === installedVersion
      ? findCompiler(home, context)
      : await (await import('../compiler/version.ts')).compilerOfVersion(version, home, context);
  const format = foreignFormat(settings.moduleFormat, context.project);
  const options = withAbsolutePaths(settings.compilerOptions, context.project.directory);
  return {
    tsconfig: settings.tsconfig ?? undefined,
    options: format ? { ...formatOptions(format, compiler), ...options } : options,
    compiler,
  };
}

/** Takes out what an earlier run wrote: once `a.ts` is deleted, the `a.d.ts` beside it looks like a source. */
export async function withoutOutputs(
  found: readonly Compilation[],
  context: TaskContext,
): Promise<readonly Compilation[]> {
  if (!found.some(({ sources }) => sources.some((path) => /\.(d\.[cm]?ts|[cm]?js|jsx|json)$/.test(path)))) return found;
  const outputs = new Set(await recordedOutputs(context.state.build, context.project, 'compile'));
  return found.map((each) => ({ ...each, sources: each.sources.filter((path) => !outputs.has(path)) }));
}

/** What `~` must watch besides the sources: the configuration, and folders that are waiting for their first source. */
function watchedPaths({ survey, compilations }: Plan): string[] {
  const { directory } = survey.project;
  const isEmpty = compilations.every(({ sources }) => sources.length === 0);
  const configurations = survey.paths.filter((path) => path.endsWith('.json'));
  const folders = isEmpty
    ? survey.paths.filter((path) => dirname(path) === directory && /(src|tests?)$/.test(path))
    : [];
  return [
    join(directory, 'tsconfig.json'),
    ...configurations,
    ...folders.map((path) => `${basename(path)}/**/*.{ts,tsx,mts,cts}`),
  ];
}

/** The value of `compilations`: in `Test` if `main` gives those of `Compile`. It is worked out again only after a change. */
export async function planCompilations(
  { main, own, ...settings }: PlanSettings & { readonly main?: readonly Compilation[]; readonly own?: OwnTests },
  context: TaskContext,
): Promise<readonly Compilation[]> {
  const { project, state } = context;
  const choices = await choicesOf(settings, context);
  const question = JSON.stringify([choices, buildScriptOf(project), own]);
  const ofProject = plans.get(project) ?? new Map<string, Plan>();
  const slot = own ? `own ${own.name}` : main ? 'test' : 'main';
  const known = ofProject.get(slot);
  // `~` looks for new files beside the known ones. With none known, they would most likely turn up here.
  if (!main && !known?.compilations.some(({ sources }) => sources.length > 0))
    await watchFiles(context, () => firstFiles);
  if (known?.question === question && known.main === main && known.survey.isCurrent()) {
    context.report({ status: 'fresh' });
    await watchFiles(context, () => watchedPaths(known));
    return known.compilations;
  }
  const survey = new Survey(project, state.build);
  if (!main) survey.watchLayout();
  const found = !main
    ? mainCompilations(survey, choices)
    : own
      ? ownTestCompilations(survey, choices, main, own)
      : testCompilations(survey, choices, main);
  const format = foreignFormat(settings.moduleFormat, project);
  const marked = format ? found.map((each) => ({ ...each, format })) : found;
  // The cache hashes a frozen value only once.
  const compilations = Object.freeze(await withoutOutputs(marked, context));
  const plan = { question, main, survey, compilations };
  plans.set(project, ofProject.set(slot, plan));
  await watchFiles(context, () => watchedPaths(plan));
  return compilations;
}
