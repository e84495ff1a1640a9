import { PassThrough } from 'node:stream';
import { childController, describeError, LoadError, openState, Options } from 'tsbt';
import { Build } from '../../core/load/build.ts';
import { Gathering } from '../../core/load/gathering.ts';
import { ModuleLoader } from '../../core/load/modules.ts';
import { Observations } from '../../core/load/observations.ts';
import { Structure } from '../../core/load/structure.ts';
import { assemble } from '../../core/project/assembly.ts';
import { Outline } from '../../core/project/outline.ts';

const root = '/no-such-folder/root';

/** The kernel alone, with no built-in plugin and no file: a build of some exported declarations and plugins. */
export async function memoryBuild(exports, { plugins = [], options = [], env = {} } = {}) {
  const controller = childController();
  const output = { stdout: '', stderr: '' };
  const stream = (name) => new PassThrough().setEncoding('utf8').on('data', (text) => (output[name] += text));
  const host = {
    cwd: root,
    env,
    home: root,
    stdout: stream('stdout'),
    stderr: stream('stderr'),
    signal: controller.signal,
  };
  const load = async () => {
    const observations = new Observations(env);
    const gathering = new Gathering(new ModuleLoader(observations.files, root), root);
    const outline = new Outline(root);
    for (const plugin of plugins) gathering.plugins.add(plugin, root);
    for (const [name, declaration] of Object.entries(exports)) {
      outline.add({ declaration, source: 'root', name: name === 'default' ? undefined : name });
    }
    const context = { root, files: observations.files, host };
    const assembly = assemble(outline, gathering.plugins, context, []);
    const structure = new Structure(gathering, assembly, context);
    const { definitions, errors } = structure.place(outline);
    return new Build(
      { structure, definitions, observations, warnings: [], cwd: root },
      [],
      [...assembly.errors, ...errors],
    );
  };
  const build = await load();
  const given = new Options(options.map((option) => [...option.split('='), ''].slice(0, 2)));
  return { state: await openState(host, given, { load: async () => build }), output, controller };
}

/** The messages of a build that cannot be loaded, without their positions. */
export async function loadErrors(exports, options) {
  const error = await memoryBuild(exports, options).then(
    () => new Error('The build loaded.'),
    (thrown) => thrown,
  );
  if (!(error instanceof LoadError)) throw error;
  return describeError(error, root).map((text) => text.replace(/^\S+:\d+: /, ''));
}

/** A promise that the test settles, so that order is tested with no sleep. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** The seed of the property tests. Set SEED to try others, and RUNS to try more. */
export const properties = (numRuns) => ({
  seed: Number(process.env.SEED ?? 13),
  numRuns: Number(process.env.RUNS ?? numRuns),
});
