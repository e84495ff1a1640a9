import { constant, files, globMatcher, relativePath, task, type Project, type State, type Task } from 'tsbt';
import { hashFile, hashText } from '../cache/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import { optionsOf, type Declared } from './declarations.ts';
import { directDependencies, labelOf, type Order } from './order.ts';
import type { Script } from './request.ts';
import { reachedCommands } from './script-calls.ts';
import { expand, matcherOf, publishedPaths } from './script-globs.ts';
import { InputFinder } from './script-inputs.ts';
import { runSteps, type Step } from './shell.ts';
import { isIncremental } from './tsconfig-files.ts';

/** Bundlers write these into their output without being asked to, as Turborepo also knows. */
const publicVariables = new Map([
  ['next', 'NEXT_PUBLIC_*'],
  ['vite', 'VITE_*'],
  ['astro', 'PUBLIC_*'],
  ['@sveltejs/kit', 'PUBLIC_*'],
  ['nuxt', 'NUXT_*'],
  ['gatsby', 'GATSBY_*'],
  ['expo', 'EXPO_PUBLIC_*'],
  ['react-scripts', 'REACT_APP_*'],
]);

/** Makes the cached tasks of one run's scripts. It looks at each project upstream once, however many depend on it. */
export class ScriptCache {
  readonly #state: State;
  readonly #declared: Declared;
  readonly #order: Order;
  readonly #finder: InputFinder;
  readonly #digests = new Map<string, string>();

  constructor(state: State, declared: Declared, order: Order) {
    this.#state = state;
    this.#declared = declared;
    this.#order = order;
    this.#finder = new InputFinder(state.build.root);
  }

  /**
   * The cached task of a script whose prerequisites have finished, unless its outputs take in its sources,
   * as those of a formatter do: restoring them would undo the user's edits.
   */
  taskFor(script: Script, steps: readonly Step[]): Task<void> | undefined {
    const { project, name } = script;
    const options = optionsOf(this.#declared, script);
    const { outputs = [] } = options;
    const isOutput = matcherOf(project.directory, outputs);
    if (['package.json', 'src/index.ts'].some((source) => isOutput(`${project.directory}/${source}`))) return undefined;
    const paths = this.#inputsOf(script);
    const inputs = {
      files: files(constant(paths)),
      script: constant(steps),
      env: constant(this.#variablesOf(script)),
      installed: dependencyFingerprint,
      // What is built may serve every system that shares a remote cache, but a check holds only where it was made.
      system: constant(outputs.length > 0 && !name.startsWith('test') ? '' : `${process.platform} ${process.arch}`),
      upstream: constant(this.#upstreamOf(script)),
    };
    // Deleting the outputs first would lose a file that is kept in git, or fool a compiler that remembers writing them.
    const commands = reachedCommands(project, name).map(({ words }) => words);
    const incremental = paths.some(isOutput) || isIncremental(commands, paths);
    return task(inputs, (_, context) => runSteps(steps, context, false), {
      tags: { script: 1 },
      cache: { outputs, incremental },
    });
  }

  #inputsOf(script: Script, options = optionsOf(this.#declared, script)): string[] {
    const written = [...this.#declared(script.project).values()].map(({ outputs = [] }) => outputs);
    return this.#finder.inputs(script.project.directory, options, written);
  }

  #variablesOf(script: Script): Record<string, string | undefined> {
    const { env } = this.#state.host;
    const inferred = [...publicVariables]
      .filter(([tool]) => script.project.hasDependency(tool))
      .map(([, glob]) => glob);
    const patterns = [...inferred, ...(optionsOf(this.#declared, script).env ?? [])];
    if (patterns.length === 0) return {};
    const isWanted = globMatcher(patterns.filter((pattern) => !pattern.startsWith('!')));
    const isUnwanted = globMatcher(patterns.filter((pattern) => pattern.startsWith('!')).map((each) => each.slice(1)));
    const names = Object.keys(env).filter((name) => isWanted(name) && !isUnwanted(name));
    return Object.fromEntries(names.sort().map((name) => [name, env[name]]));
  }

  /** A digest of each script that ran first, and of the sources of each dependency that no such script speaks for. */
  #upstreamOf(script: Script): Record<string, string> {
    const before = this.#order.before(script);
    const unbuilt = directDependencies(script.project).filter(
      (other) => !before.some(({ project }) => project === other),
    );
    return Object.fromEntries([
      ...before.map((each) => [labelOf(each), this.#resultDigest(each)]),
      ...unbuilt.map((project) => [project.id, this.#sourceDigest(project)]),
    ]);
  }

  /** What a finished script read and wrote. Where no outputs are declared, the entry points show what a build wrote. */
  #resultDigest(script: Script): string {
    return this.#digest(labelOf(script), () => {
      const { project, name } = script;
      const { outputs, extraInputs } = optionsOf(this.#declared, script);
      const entryPoints = name === 'build' ? publishedPaths(project.manifest) : [];
      const written = [outputs ?? [], entryPoints].flatMap((globs) => expand(project.directory, globs));
      // A dependent may import sources that the script itself does not read, so its own `inputs` narrow nothing here.
      return [[...this.#inputsOf(script, { extraInputs }), ...written], this.#upstreamOf(script)];
    });
  }

  /** A project's sources and what is built of them, which may lag behind or depend on the build definition too. */
  #sourceDigest(project: Project): string {
    return this.#digest(`${project.id} sources`, () => [
      [
        ...this.#inputsOf({ project, name: 'build' }, {}),
        ...expand(project.directory, publishedPaths(project.manifest)),
      ],
      directDependencies(project).map((each) => this.#sourceDigest(each)),
    ]);
  }

  #digest(key: string, gather: () => [paths: readonly string[], upstream: unknown]): string {
    let digest = this.#digests.get(key);
    if (digest === undefined) {
      const [paths, upstream] = gather();
      const contents = [...new Set(paths)]
        .sort()
        .map((path) => [relativePath(this.#state.build.root, path), hashFile(path)]);
      this.#digests.set(key, (digest = hashText(JSON.stringify([contents, upstream]))));
    }
    return digest;
  }
}
