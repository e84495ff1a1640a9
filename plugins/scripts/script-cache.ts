import { constant, files, relativePath, task } from 'tsbt';
import type { Environment, Invocation, Project, State, Task, TaskContext } from 'tsbt';
import { memoized } from '../../toolkit/task-runners/fields.ts';
import type { DeclaredTask } from '../../toolkit/task-runners/task-runner.ts';
import { frameworkVariables, variableMatcher } from '../../toolkit/task-runners/variables.ts';
import { hashFile, hashText } from '../cache/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import { environmentOf, optionsOf, runnerOf, type Declarations } from './declarations.ts';
import { GraphDigests } from './graph-digests.ts';
import { isOwnScript, reachedCommands } from './manifest-scripts.ts';
import { labelOf, type Order } from './order.ts';
import type { Script } from './request.ts';
import { expand, matcherOf, publishedPaths } from './script-globs.ts';
import { InputFinder } from './script-inputs.ts';
import { runSteps, type Step } from './shell.ts';
import { isIncremental } from './tsconfig-files.ts';

/** The fields that each start of tsbt has warned of. */
const warned = new WeakMap<Invocation, Set<string>>();

/** Makes the cached tasks of one run's scripts. It looks at each project upstream once, however many depend on it. */
export class ScriptCache {
  readonly #state: State;
  readonly #declared: Declarations;
  readonly #order: Order;
  readonly #finder: InputFinder;
  readonly #digests = new GraphDigests();
  /** A copy, since each read of `process.env` is a call into the system. */
  readonly #env: Environment;
  readonly #matchers = memoized((patterns: string) => memoized(variableMatcher(JSON.parse(patterns))));
  readonly #printed = new Map<string, Promise<string>>();

  constructor(state: State, declared: Declarations, order: Order) {
    this.#state = state;
    this.#declared = declared;
    this.#order = order;
    this.#env = { ...state.host.env };
    this.#finder = new InputFinder(state.build.root, state.build.targetRoot);
  }

  /**
   * The cached task of a script whose prerequisites have finished. There is none if its declaration is not understood,
   * or if its outputs take in its sources, as those of a formatter do: restoring them would undo the user's edits.
   */
  taskFor(script: Script, steps: readonly Step[]): Task<void> | undefined {
    const { project, name } = script;
    const options = optionsOf(this.#declared, script);
    const { outputs = [], commandInputs = [], notUnderstood = [] } = options;
    if (notUnderstood.length > 0) return this.#warnOf(notUnderstood);
    const isOutput = matcherOf(project.directory, outputs);
    if (['package.json', 'src/index.ts'].some((source) => isOutput(`${project.directory}/${source}`))) return undefined;
    const paths = this.#inputsOf(script, options);
    const inputs = {
      files: files(constant(paths)),
      script: constant(steps),
      env: constant(this.#variablesOf(script)),
      installed: dependencyFingerprint,
      // What is built may serve every system that shares a remote cache, but a check holds only where it was made.
      system: constant(outputs.length > 0 && !name.startsWith('test') ? '' : `${process.platform} ${process.arch}`),
      upstream: constant(this.#upstreamOf(script, options.dependencySources)),
      ...(options.envMode === 'strict' && { passThroughEnv: constant(options.passThroughEnv) }),
      ...(commandInputs.length > 0 && { runtime: this.#printedBy(commandInputs) }),
    };
    // Deleting the outputs first would lose a file that is kept in git, or fool a compiler that remembers writing them.
    const commands = reachedCommands(project, name).map(({ words }) => words);
    const incremental = paths.some(isOutput) || isIncremental(commands, paths);
    return task(inputs, (_, context) => runSteps(steps, context, false), {
      tags: { script: 1 },
      cache: { outputs, incremental },
    });
  }

  #warnOf(fields: readonly string[]): undefined {
    const { invocation, log } = this.#state;
    const known = warned.get(invocation) ?? new Set();
    warned.set(invocation, known);
    for (const field of fields.filter((each) => !known.has(each))) {
      known.add(field);
      log.warn(`tsbt does not understand ${field}, so the tasks that it applies to are not cached.`);
    }
  }

  #inputsOf({ project }: Script, options: DeclaredTask): string[] {
    const written = [...this.#declared(project).keys()]
      .map((name) => optionsOf(this.#declared, { project, name }))
      .map(({ outputs = [], hasGuessedOutputs }) => (hasGuessedOutputs ? [] : outputs));
    return this.#finder.inputs(project.directory, options, written);
  }

  /** The variables that a script declares, that its frameworks read unasked, and that a runner loads from files. */
  #variablesOf(script: Script): Record<string, string | undefined> {
    const own = this.#env;
    const { env: declared = [], sharedEnv = [] } = optionsOf(this.#declared, script);
    const env = environmentOf(this.#declared, script, own);
    const inferred = frameworkVariables(script.project.manifest, env).flat();
    const tests = [[...inferred, ...declared], sharedEnv].map((patterns) => this.#matchers(JSON.stringify(patterns)));
    // The root's path differs between checkouts that share a cache.
    const isLoaded = (name: string): boolean => env[name] !== own[name] && name !== 'NX_WORKSPACE_ROOT';
    const names = Object.keys(env).filter((name) => isLoaded(name) || tests.some((test) => test(name)));
    return Object.fromEntries(names.sort().map((name) => [name, env[name]]));
  }

  /** A digest of what each of some shell lines prints. One that many scripts name runs once. */
  #printedBy(lines: readonly string[]): Task<Record<string, string>> {
    const run = async (line: string, { exec }: TaskContext): Promise<string> => {
      const [shell, flag] = process.platform === 'win32' ? ['cmd.exe', '/c'] : ['/bin/sh', '-c'];
      return hashText(JSON.stringify(await exec(shell, [flag, line], { cwd, quiet: true, allowFailure: true })));
    };
    const cwd = this.#state.build.root;
    const printed = async (_: unknown, context: TaskContext): Promise<Record<string, string>> => {
      const digests: Record<string, string> = {};
      for (const line of lines) {
        const digest = this.#printed.get(line) ?? run(line, context);
        this.#printed.set(line, digest);
        digests[line] = await digest;
      }
      return digests;
    };
    return task({}, printed, { tags: { all: 0 }, readOnly: true });
  }

  /**
   * A digest of each task that it depends on, of the sources of each dependency that no such task speaks for, and of
   * those of the other projects that it reads. `part` names the only part of their sources that counts.
   */
  #upstreamOf(script: Script, part: string | undefined): Record<string, string> {
    const [edges, before] = [this.#order.edges(script), this.#order.before(script)];
    const { projectInputs = [] } = optionsOf(this.#declared, script);
    const unbuilt = this.#order
      .dependencies(script.project)
      .filter((other) => !before.some(({ project }) => project === other));
    const read = projectInputs.flatMap((directory) => this.#state.build.projectAt(directory) ?? []);
    // What is built of these may be written at this very moment, since nothing waits for it.
    const sourcesOf = (project: Project): string =>
      this.#digest(`${project.id} alone`, () => [this.#inputsOf({ project, name: 'build' }, {}), []]);
    return Object.fromEntries([
      ...edges.map((each) => [labelOf(each), this.#resultDigest(each, part)]),
      ...unbuilt.map((project) => [project.id, this.#sourceDigest(project, part)]),
      ...read.map((project) => [`${project.id} sources`, sourcesOf(project)]),
    ]);
  }

  /** What a finished task read and wrote. Where no outputs are declared, the entry points show what a build wrote. */
  #resultDigest(script: Script, part: string | undefined): string {
    return this.#digest(`${labelOf(script)} ${part}`, () => {
      const { project, name } = script;
      const options = optionsOf(this.#declared, script);
      const { outputs = [], inputs = [], extraInputs, fileSets = [], sourceSets } = options;
      const upstream = this.#upstreamOf(script, part);
      if (name !== 'build' && !isOwnScript(project, name)) {
        // Turborepo hashes a task that has no script too, which is how its transit nodes work.
        const isHashed = options.orderedBy === 'turbo';
        return isHashed ? [this.#inputsOf(script, options), [upstream, this.#variablesOf(script)]] : [[], upstream];
      }
      const entryPoints = name === 'build' ? publishedPaths(project.manifest) : [];
      const written = [outputs, entryPoints].flatMap((globs) => expand(project.directory, globs));
      // A dependent may import sources that the script itself does not read, so its own `inputs` narrow nothing here.
      const sources = this.#sourcesNamed(project, part);
      const read = this.#inputsOf(script, { sources, extraInputs, sourceSets, fileSets: [inputs, ...fileSets] });
      // With no outputs to show what its variables changed, they count themselves.
      return [[...read, ...written], outputs.length > 0 ? upstream : [upstream, this.#variablesOf(script)]];
    });
  }

  /** A project's sources and what is built of them, which may lag behind or depend on the build definition too. */
  #sourceDigest(project: Project, part: string | undefined): string {
    return this.#digest(`${project.id} sources ${part}`, () => [
      [
        ...this.#inputsOf({ project, name: 'build' }, { sources: this.#sourcesNamed(project, part) }),
        ...expand(project.directory, publishedPaths(project.manifest)),
      ],
      this.#order.dependencies(project).map((each) => this.#sourceDigest(each, part)),
    ]);
  }

  #sourcesNamed({ directory }: Project, part: string | undefined): readonly string[] | undefined {
    return part === undefined ? undefined : runnerOf(this.#declared, 'nx')?.projectAt(directory)?.sourcesNamed?.(part);
  }

  #digest(key: string, gather: () => [paths: readonly string[], upstream: unknown]): string {
    return this.#digests.of(key, () => {
      const [paths, upstream] = gather();
      const contents = [...new Set(paths)]
        .sort()
        .map((path) => [relativePath(this.#state.build.root, path), hashFile(path)]);
      return hashText(JSON.stringify([contents, upstream]));
    });
  }
}
