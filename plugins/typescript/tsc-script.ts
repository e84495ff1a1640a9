import { isDeepStrictEqual } from 'node:util';
import {
  Compile,
  constant,
  dependenciesOf,
  dynamicTask,
  files,
  parallel,
  task,
  type Project,
  type Run,
  type Task,
} from 'tsbt';
import { products, type PlainScript } from '../scripts/index.ts';
import { whyNotResident } from './compiler/stand-in.ts';
import { buildScriptOf } from './config/build-script.ts';
import { attempt } from './config/disk.ts';
import { toCompilation, unitsOfCalls } from './config/layout.ts';
import { choicesOf, withoutOutputs } from './config/plan.ts';
import { Survey } from './config/survey.ts';
import type { TscCall } from './config/tsc-call.ts';
import { emits } from './config/tsconfig.ts';
import {
  compilations,
  compile,
  compilerOptions,
  moduleFormat,
  sources,
  unmanagedSourceDirectories,
  sourceManaged,
  tsconfig,
  typescriptHome,
  typescriptVersion,
} from './keys.ts';
import type { Compilation } from './keys.ts';
import { writes } from './products.ts';
import { sourcesOf } from './sources/definitions.ts';
import { looks, narrow, overlayOf, settings } from './task-inputs.ts';
import { activeTransformers } from './transformer.ts';

/** What some calls of `tsc` come to. */
interface Reading {
  readonly own: readonly Compilation[];
  /** The configurations that it builds in other projects. */
  readonly others: readonly { readonly project: Project | undefined; readonly file: string }[];
}

const compileSettings = {
  ...settings,
  tsconfig: tsconfig.in(Compile),
  compilerOptions: compilerOptions.in(Compile),
  typescriptHome: typescriptHome.in(Compile),
  typescriptVersion: typescriptVersion.in(Compile),
  moduleFormat: moduleFormat.in(Compile),
};

function read(calls: readonly TscCall[]): Task<Reading | undefined> {
  return task(
    compileSettings,
    async (values, context) => {
      const { build } = context.state;
      const { options, compiler } = await choicesOf(values, context);
      context.report({ status: 'fresh' });
      // What is wrong with a configuration is for the compiler itself to say.
      const found = attempt(() => unitsOfCalls(new Survey(context.project, build), calls, options));
      if (!found) return undefined;
      const own = await withoutOutputs(
        found.units.map((unit) => toCompilation(unit, compiler)),
        context,
      );
      const refusal = whyNotResident(own, context);
      if (refusal) return void context.log.debug(`The script runs as written, since ${refusal}.`);
      return { own, others: found.elsewhere.map((file) => ({ project: build.projectAt(file), file })) };
    },
    looks,
  );
}

/** Compiles what `compile` does not, such as the same sources with `--noEmit`. */
function compileAside(name: string, own: readonly Compilation[], dependencies: readonly Project[]): Task<unknown> {
  const unmanaged = own.flatMap(({ sources }) => sources);
  const inputs = {
    compilations: task({}, (_, { report }) => (report({ status: 'fresh' }), own), looks),
    sources: files(...unmanaged),
    all: files(sources.in(Compile)),
    main: compilations.in(Compile),
    sourceManaged: sourceManaged.in(Compile),
    directories: unmanagedSourceDirectories.in(Compile),
    transformers: activeTransformers.in(Compile),
    dependencies: parallel(dependencies.map((project) => products.in(project).optional)),
  };
  // Its outputs may well be those of `compile`, and a file belongs to one cached task only.
  const cache = own.some(({ options }) => emits(options))
    ? undefined
    : { narrow: { dependencies: narrow.dependencies, transformers: () => ({}) } };
  return task(
    inputs,
    async ({ all, main, dependencies, ...rest }, context) => {
      // What the build adds to the main code's sources, or takes from them, holds for the script too.
      const [usual, chosen] = [new Set(sourcesOf(main)), new Set(all)];
      const kept = unmanaged.filter((path) => chosen.has(path) || !usual.has(path));
      const added = all.filter((path) => !usual.has(path));
      const values = { ...rest, sources: [...kept, ...added], inherited: overlayOf(dependencies) };
      return (await import('./compiling.ts')).compileProject(`script ${name}`, values, context);
    },
    { tags: { all: 0 }, cache },
  );
}

/** The ids of the projects whose `compile` the run has already needed, and so would not do again. */
const compiledIn = (runs: WeakMap<AbortSignal, Run>): Task<string[]> =>
  task(
    {},
    (_, { signal, report }) => {
      report({ status: 'fresh' });
      const owners = runs.get(signal)?.planned.map(({ owner }) => owner) ?? [];
      return owners.filter(({ key }) => key.id === compile.info.id).map(({ scope }) => scope.project);
    },
    looks,
  );

/** The task that stands in for a script, or a step of one, that only calls `tsc`. */
export function standInFor(
  script: PlainScript,
  calls: readonly TscCall[],
  runs: WeakMap<AbortSignal, Run>,
): Task<unknown> {
  const { project, name, asWritten, follows, isAlone } = script;
  const choose = (
    { own, others }: Reading,
    main: readonly Compilation[],
    theirs: readonly Compilation[],
    done: readonly string[],
  ): Task<unknown> => {
    // Another project's `compile` serves only if it builds that very configuration, as it stands.
    const isServed = others.every(
      ({ file, project }) =>
        !done.includes(project?.id ?? '') &&
        theirs.some((each) => each.tsconfig === file && !each.isInScript && !each.overrides['noEmit']),
    );
    if (!isServed || (others.length > 0 && calls.some(({ options }) => Object.keys(options).length > 0)))
      return asWritten;
    const referenced = others.flatMap((other) => (other.project ? compile.in(other.project, Compile) : []));
    const isMain =
      isDeepStrictEqual(own, main) && buildScriptOf(project).kind !== 'other' && !done.includes(project.id);
    // Other steps may rework what is written, and the cache would take that for a user's edits.
    if (!isMain && !isAlone && own.some(writes)) return asWritten;
    const dependencies = dependenciesOf(project, { configuration: Compile, transitive: false }).map(
      (each) => each.project,
    );
    return (isMain ? compile.in(Compile) : compileAside(name, own, dependencies)).dependsOn(...referenced);
  };
  return dynamicTask({ reading: read(calls) }, ({ reading }) => {
    if (!reading) return asWritten;
    const theirs = parallel(
      reading.others.flatMap((other) => (other.project ? compilations.in(other.project, Compile).optional : [])),
    );
    return dynamicTask(
      { main: compilations.in(Compile), theirs, done: follows ? compiledIn(runs) : constant([]) },
      ({ main, theirs, done }) =>
        choose(
          reading,
          main,
          theirs.flatMap((each) => each ?? []),
          done,
        ),
    );
  });
}
