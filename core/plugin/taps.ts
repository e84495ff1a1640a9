import { promisify } from 'node:util';
import { blame, BuildError, isBuildError } from '../error/build-error.ts';
import { library } from '../file/library.ts';
import type { Project } from '../project/project.ts';
import type { RunningTask } from '../task/run.ts';
import type { Hooks, LogEntry, Proceed } from './hooks.ts';
import type { Plugin } from './plugin.ts';

type HookName = keyof Hooks;
type Tap = { readonly name: string; readonly type: string; readonly fn: Function };

/** What all of tapable's hooks have, with their types forgotten. */
interface AnyHook {
  readonly taps: readonly Tap[];
  readonly interceptors: readonly object[];
  tap(options: object, fn: Function): void;
  tapPromise(options: object, fn: Function): void;
  intercept(interceptor: object): void;
}

/** Each hook's class, and the number of its arguments. */
const shapes = {
  findRoot: ['SyncBailHook', 1],
  prepare: ['AsyncSeriesHook', 1],
  findPlugins: ['AsyncSeriesBailHook', 1],
  discoverProjects: ['AsyncSeriesBailHook', 1],
  resolveBuild: ['AsyncSeriesBailHook', 1],
  loadBuild: ['AsyncSeriesBailHook', 2],
  derivedProjects: ['SyncBailHook', 2],
  globalSettings: ['SyncBailHook', 1],
  buildSettings: ['SyncBailHook', 1],
  projectSettings: ['SyncBailHook', 2],
  options: ['SyncWaterfallHook', 1],
  load: ['AsyncSeriesWaterfallHook', 1],
  unload: ['AsyncSeriesWaterfallHook', 1],
  resolveCommand: ['SyncBailHook', 2],
  commandNames: ['SyncWaterfallHook', 2],
  aroundCommand: ['SyncWaterfallHook', 2],
  beforeCommand: ['AsyncSeriesHook', 1],
  afterCommand: ['AsyncSeriesHook', 2],
  afterAttempt: ['AsyncSeriesHook', 1],
  selectProjects: ['SyncWaterfallHook', 3],
  aroundRun: ['SyncWaterfallHook', 2],
  beforeRun: ['AsyncSeriesHook', 1],
  afterRun: ['AsyncSeriesHook', 1],
  beforeTask: ['AsyncSeriesHook', 1],
  aroundTask: ['SyncWaterfallHook', 2],
  afterTask: ['AsyncSeriesHook', 2],
  log: ['SyncHook', 1],
  printLog: ['SyncBailHook', 1],
  terminal: ['SyncHook', 2],
  resolveTemplate: ['AsyncSeriesBailHook', 1],
  afterInvocation: ['AsyncSeriesHook', 2],
} as const satisfies Record<HookName, readonly [string, number]>;

/** The name of every hook. */
const hookNames = Object.keys(shapes) as HookName[];

const untyped = (hooks: Hooks, name: HookName): AnyHook => hooks[name] as unknown as AnyHook;

function createHooks(): Hooks {
  const create = (name: HookName): unknown => {
    const [kind, arity] = shapes[name];
    return Reflect.construct(library('tapable')[kind], [['first', 'second', 'third'].slice(0, arity), name]);
  };
  return Object.fromEntries(hookNames.map((name) => [name, create(name)])) as unknown as Hooks;
}

/** For the hooks that are about a task: the project that decides whether a tap fires. */
const projectOf: Partial<Record<HookName, (...args: never[]) => Project | undefined>> = {
  beforeTask: (task: RunningTask) => task.project,
  aroundTask: (_: Proceed, task: RunningTask) => task.project,
  afterTask: (task: RunningTask) => task.project,
  log: (entry: LogEntry) => entry.task?.project,
};

/** What stands for a project of another build has no plugins, but its tasks are shown, logged and timed like any. */
const isOffIn = (project: Project | undefined, plugin: Plugin): boolean =>
  project !== undefined && !project.external && !project.hasPlugin(plugin);

/** Makes an error that a wrapper adds name its plugin, and leaves the work's own errors as they are. */
function guardWrapper(wrap: Function, fail: (error: unknown) => never): Function {
  return (proceed: Proceed, subject: unknown): Proceed => {
    const inner = new Set<unknown>();
    const watched: Proceed = () =>
      proceed().catch((error: unknown) => {
        inner.add(error);
        throw error;
      });
    const wrapped: Proceed | undefined = wrap(watched, subject);
    if (!wrapped || wrapped === watched) return proceed;
    return async () => {
      try {
        return await wrapped();
      } catch (error) {
        if (inner.has(error)) throw error;
        return fail(error);
      }
    };
  };
}

/** A stray result would otherwise fail in the next tap, whose plugin would get the blame. */
function checkState(next: unknown): unknown {
  if (next === undefined || (typeof next === 'object' && next !== null && 'execute' in next)) return next;
  throw new BuildError('A tap must return the next state, or nothing.');
}

/** The arguments of a hook, and what a tap on it returns. */
type Call<Name extends HookName> = Parameters<Hooks[Name]['tap']>[1];
type Returned<Name extends HookName> = Exclude<ReturnType<Call<Name>>, undefined | void>;

/** The taps of the plugins of one load. Each plugin taps a set of hooks of its own, from which the build's are made. */
export class Taps {
  readonly #byPlugin = new Map<Plugin, Hooks>();

  #hooksOf(plugin: Plugin): Hooks {
    const known = this.#byPlugin.get(plugin);
    if (known) return known;
    const hooks = createHooks();
    const { name, globalSettings, buildSettings, projectSettings, extraProjects, derivedProjects } = plugin;
    const asFunction = <T>(field: T): Extract<T, Function> | (() => Exclude<T, Function>) =>
      typeof field === 'function' ? (field as Extract<T, Function>) : () => field as Exclude<T, Function>;
    if (globalSettings) hooks.globalSettings.tap(name, asFunction(globalSettings));
    if (buildSettings) hooks.buildSettings.tap(name, asFunction(buildSettings));
    if (projectSettings) hooks.projectSettings.tap(name, asFunction(projectSettings));
    if (extraProjects) hooks.discoverProjects.tap(name, () => extraProjects);
    if (derivedProjects) hooks.derivedProjects.tap(name, derivedProjects);
    try {
      plugin.hooks?.(hooks);
    } catch (error) {
      throw blame(`Plugin ${name}, in hooks`, error, plugin.position);
    }
    this.#byPlugin.set(plugin, hooks);
    return hooks;
  }

  /** A tap as a plain function whose errors name its plugin. On an asynchronous hook it gives a promise. */
  #guard(plugin: Plugin, name: HookName, { type, fn }: Tap): (...args: unknown[]) => unknown {
    const fail = (error: unknown): never => {
      // What a built-in plugin throws on purpose is about the user's input, not about the plugin.
      if (plugin.builtIn && isBuildError(error)) throw error;
      throw blame(`Plugin ${plugin.name}, in ${name}`, error, plugin.builtIn ? undefined : plugin.position);
    };
    const call = name.startsWith('around') ? guardWrapper(fn, fail) : type === 'async' ? promisify(fn) : fn;
    if (name === 'load' || name === 'unload')
      return (...args) => (async () => call(...args))().then(checkState).catch(fail);
    if (shapes[name][0].startsWith('Async')) return (...args) => (async () => call(...args))().catch(fail);
    return (...args) => {
      try {
        return call(...args);
      } catch (error) {
        return fail(error);
      }
    };
  }

  /** The hooks that a plugin taps. */
  tappedBy(plugin: Plugin): HookName[] {
    return hookNames.filter((name) => untyped(this.#hooksOf(plugin), name).taps.length > 0);
  }

  /** Calls each of one plugin's taps on a hook to which all contribute, and gives what they return. */
  collect<Name extends HookName>(plugin: Plugin, name: Name, ...args: Parameters<Call<Name>>): Returned<Name>[] {
    const { taps } = untyped(this.#hooksOf(plugin), name);
    return taps.map((tap) => this.#guard(plugin, name, tap)(...args) ?? []) as Returned<Name>[];
  }

  /** Like `collect`, for an asynchronous hook. */
  async collectAsync<Name extends HookName>(
    plugin: Plugin,
    name: Name,
    ...args: Parameters<Call<Name>>
  ): Promise<Returned<Name>[]> {
    const returned: unknown[] = [];
    for (const tap of untyped(this.#hooksOf(plugin), name).taps) {
      returned.push((await this.#guard(plugin, name, tap)(...args)) ?? []);
    }
    return returned as Returned<Name>[];
  }

  /** Hooks with the taps of some plugins. A tap about a task fires only where its plugin is active. */
  combine(plugins: readonly Plugin[]): Hooks {
    const hooks = createHooks();
    for (const plugin of plugins) {
      for (const name of hookNames) {
        const [own, hook] = [untyped(this.#hooksOf(plugin), name), untyped(hooks, name)];
        const isAsync = shapes[name][0].startsWith('Async');
        for (const interceptor of own.interceptors) hook.intercept(interceptor);
        for (const tap of own.taps) {
          const guarded = this.#guard(plugin, name, tap);
          const gated = (...args: never[]): unknown =>
            isOffIn(projectOf[name]?.(...args), plugin) ? (isAsync ? Promise.resolve() : undefined) : guarded(...args);
          const { type: _type, fn: _fn, ...options } = tap;
          hook[isAsync ? 'tapPromise' : 'tap'](options, gated);
        }
      }
    }
    return hooks;
  }
}
