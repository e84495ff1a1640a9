import { BuildError, constant, dynamicTask, isRecord, task, userPosition } from 'tsbt';
import type { Definition, Environment, TaskBody, TaskInputs, TaskKey } from 'tsbt';
import { forkOptions } from '../fork/index.ts';
import { nodeInstance } from '../node/index.ts';
import { moduleProgram } from '../run/index.ts';

/** The signs by which a service is ready. All that are given must show. */
export interface Readiness {
  /** A line of its output holds this. The groups named `port` and `url` become those of the service. */
  readonly log?: string | RegExp;
  /** This port of the local machine takes connections. */
  readonly port?: number;
  /** A GET of this URL is answered with a status below 400. */
  readonly url?: string;
}

/** What a service runs: a `module` of the project, as `runMain` takes it, or any `command`. */
export type ServiceSpec = (
  { readonly module: string; readonly command?: never } | { readonly command: string; readonly module?: never }
) & {
  readonly args?: readonly string[];
  /** Variables that outrank `envVars`. */
  readonly env?: Environment;
  /** By default, it is ready once it has started. */
  readonly ready?: Readiness;
  /** The seconds that it may take to be ready. The default is 60. */
  readonly timeout?: number;
};

/** A service that is ready. */
export interface Service {
  readonly pid: number;
  /** The port that `ready` names, or that its URL or its log line does. */
  readonly port: number | undefined;
  /** The URL that `ready` or its log line names; else `http://localhost` at the port, if there is one. */
  readonly url: string | undefined;
  /** What `ready.log` matched, then each of its groups. */
  readonly match: readonly string[];
}

/** The tag of the task that starts a service. */
export const serviceTag = 'service';

/** The module that does the work, once any build in this process has needed it. The plugin's taps cost nothing before. */
export const loaded: { supervision?: typeof import('./supervisor.ts') } = {};

function check(spec: ServiceSpec): void {
  const need = (isRight: boolean, message: string): void => {
    if (!isRight) throw new BuildError(message);
  };
  const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
  const fields = (value: object, known: readonly string[], owner: string): void => {
    const other = Object.keys(value).find((name) => !known.includes(name));
    need(other === undefined, `${owner} has no field "${other}". It has ${known.join(', ')}.`);
  };
  need(isRecord(spec) && isText(spec.module) !== isText(spec.command), 'A service needs either a module or a command.');
  fields(spec, ['module', 'command', 'args', 'env', 'ready', 'timeout'], 'A service');
  const { args = [], env = {}, ready = {}, timeout = 1 } = spec;
  need(isRecord(env), 'env must be an object of variables.');
  need(Array.isArray(args) && args.every((each) => typeof each === 'string'), 'args must be a list of strings.');
  need(typeof timeout === 'number' && timeout > 0, 'timeout must be a number of seconds above 0.');
  need(isRecord(ready), 'ready must be an object with a log, a port or a url.');
  fields(ready, ['log', 'port', 'url'], 'ready');
  const { log, port, url } = ready;
  need(log === undefined || isText(log) || log instanceof RegExp, 'ready.log must be a text or a regular expression.');
  need(
    port === undefined || (Number.isInteger(port) && port > 0 && port < 65536),
    'ready.port must be a whole number from 1 to 65535.',
  );
  need(url === undefined || (/^https?:\/\//.test(url) && URL.canParse(url)), 'ready.url must be an http or https URL.');
}

/**
 * Defines a key as a long-running process. A task that takes the key as an input starts once the process is ready, and
 * fails if it dies; the process is stopped when all such tasks are done. `describe` says what to run.
 */
export function service<Inputs extends TaskInputs>(
  key: TaskKey<Service>,
  inputs: Inputs,
  describe: TaskBody<Inputs, ServiceSpec>,
): Definition {
  const described = task(
    inputs,
    async (values, context) => {
      const spec = await describe(values, context);
      check(spec);
      loaded.supervision ??= await import('./supervisor.ts');
      context.report({ status: 'fresh' });
      return { spec, values, start: loaded.supervision.start };
    },
    { tags: { all: 0 } },
  );
  const { project, configuration } = key.scope;
  const fork = forkOptions(...(project ? [project] : []), ...(configuration ? [configuration] : []), key);
  const definition = key.set(
    dynamicTask({ described, fork }, ({ described: { spec, values, start }, fork }) => {
      const program = spec.module === undefined ? constant(undefined) : moduleProgram(spec.module);
      const node = spec.command === 'node' ? nodeInstance : constant(undefined);
      // It only waits, and the tasks that wait for it must not be kept from their places.
      const options = { tags: { all: 0, [serviceTag]: 1 } };
      return task({ program, node }, (found, context) => start({ ...found, spec, values, fork }, context), options);
    }),
  );
  return { ...definition, position: userPosition(new Error()) ?? definition.position };
}
