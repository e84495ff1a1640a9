import type * as tapable from 'tapable';
import type { Command } from '../command/command.ts';
import type { Attempt, State } from '../command/state.ts';
import type { Definitions } from '../definition/definition.ts';
import type { Position } from '../error/position.ts';
import type { FileReader } from '../file/file-reader.ts';
import type { Exec } from '../host/exec.ts';
import type { Host } from '../host/host.ts';
import type { Invocation } from '../host/invocation.ts';
import type { Logger, LogLevel } from '../host/log.ts';
import type { Options, OptionSpec } from '../host/options.ts';
import type { Build } from '../load/build.ts';
import type { Exports } from '../load/modules.ts';
import type { Declarations } from '../project/declaration.ts';
import type { KeyText } from '../key/key-text.ts';
import type { Project, ProjectFacts } from '../project/project.ts';
import type { Run, RunningTask, TaskOutcome } from '../task/run.ts';

/** What a hook gets while a build loads. */
export interface LoadContext {
  /** The build's root; in `findRoot`, the folder in which tsbt was started. */
  readonly root: string;
  /** Read files through this, and the build reloads when they change. */
  readonly files: FileReader;
  /** Reads an environment variable, such that the build reloads when it changes. */
  readonly readEnv: (name: string) => string | undefined;
  readonly host: Host;
  readonly options: Options;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** Runs a program in the root. */
  readonly exec: Exec;
}

/** What a hook gets once the projects are known. */
export interface DefinitionContext extends LoadContext {
  /** The root first. */
  readonly projects: readonly Project[];
  /** The folder for tsbt's own files; see `Build.targetRoot`. */
  readonly targetRoot: string;
  /** What stands in the build for projects of other builds. */
  readonly externalProjects: readonly Project[];
  /** What each plugin module and definition exports. */
  readonly exports: readonly Exports[];
}

/** Another build that a build refers to. The rest is the context of the build that does. */
export interface BuildRequest extends LoadContext {
  /** As it was given to `externalProject`. */
  readonly uri: string;
  /** The folder that a path starts from. */
  readonly base: string;
  readonly position: Position;
  /** The first command that will be run, for `LoadRequest`. */
  readonly firstWord: string | undefined;
}

/** One message of a log. */
export interface LogEntry {
  readonly level: LogLevel;
  readonly message: string;
  /** The task that wrote it, if one did. */
  readonly task: RunningTask | undefined;
  readonly invocation: Invocation;
}

/** One command that is being run. */
export interface CommandEvent {
  /** The command with its arguments, as it was typed. */
  readonly line: string;
  /** A typed key or script is a command too. */
  readonly command: Command;
  readonly state: State;
}

/** What `tsbt new` has been asked for. */
export interface TemplateRequest {
  /** The template as it was named on the command line. */
  readonly source: string;
  /** Options that choose among its versions or parts, such as `branch`, `tag` and `directory`. */
  readonly options: Readonly<Record<string, string | undefined>>;
  /** An empty folder to fetch into. It is deleted afterwards. */
  readonly scratch: string;
  readonly state: State;
}

/** The rest of a task or a run: the taps inside this one, and then the work itself. It gives the work's value. */
export type Proceed<T = unknown> = () => Promise<T>;

type Maybe<T> = T | undefined | void;

/**
 * The kernel's extension points. Taps run in the order of their plugins. On an asynchronous hook, a promise that a plain
 * `tap` returns is waited for too. An error in a tap names its plugin.
 */
export interface Hooks {
  /** First of all, for built-in and home plugins only. The first folder that a tap returns is the build's root. */
  readonly findRoot: tapable.SyncBailHook<[context: LoadContext], Maybe<string>>;
  /** Before the build's own plugins are looked for, and so for built-in and home plugins only: the time to install. */
  readonly prepare: tapable.AsyncSeriesHook<[context: LoadContext]>;
  /** After `prepare`. A tap returns the folders of more packages that name a module in `tsbtPlugins`. */
  readonly findPlugins: tapable.AsyncSeriesBailHook<[context: LoadContext], Maybe<readonly string[]>>;
  /** Once the root's definition has been read. What each tap returns is added to the build. */
  readonly discoverProjects: tapable.AsyncSeriesBailHook<[context: LoadContext], Maybe<Declarations>>;
  /** For each build that `externalProject` names. The first folder that a tap returns holds it. */
  readonly resolveBuild: tapable.AsyncSeriesBailHook<[request: BuildRequest], Maybe<string>>;
  /** After `resolveBuild`. The first build that a tap returns is the one in the folder. */
  readonly loadBuild: tapable.AsyncSeriesBailHook<[folder: string, request: BuildRequest], Maybe<Build>>;
  /** For each project that activates the plugin. What each tap returns is added to the build. */
  readonly derivedProjects: tapable.SyncBailHook<[project: ProjectFacts, context: LoadContext], Maybe<Declarations>>;
  /** Once, if any project activates the plugin. What each tap returns is applied in `Global`. */
  readonly globalSettings: tapable.SyncBailHook<[context: DefinitionContext], Maybe<Definitions>>;
  /** Once, if any project activates the plugin. What each tap returns is applied in `ThisBuild`. */
  readonly buildSettings: tapable.SyncBailHook<[context: DefinitionContext], Maybe<Definitions>>;
  /** For each project that activates the plugin. What each tap returns is applied in that project. */
  readonly projectSettings: tapable.SyncBailHook<[project: Project, context: DefinitionContext], Maybe<Definitions>>;
  /** Before the command line is read. A tap returns the list with its own options added. */
  readonly options: tapable.SyncWaterfallHook<[options: readonly OptionSpec[]]>;
  /** When an invocation takes up a build, and after each reload, before `onLoad`. A tap returns the state to go on with. */
  readonly load: tapable.AsyncSeriesWaterfallHook<[state: State]>;
  /** Before a reload and at the end of an invocation, after `onUnload`. A tap returns the state to go on with. */
  readonly unload: tapable.AsyncSeriesWaterfallHook<[state: State]>;
  /** When a word is neither a command nor a key. The first command that a tap returns is run. */
  readonly resolveCommand: tapable.SyncBailHook<[word: string, state: State], Maybe<Command>>;
  /** For completion and suggestions. A tap returns the list with the words added that it would resolve. */
  readonly commandNames: tapable.SyncWaterfallHook<[names: readonly string[], state: State]>;
  /** Around each command, from the reading of its arguments on. `proceed` gives the next state. */
  readonly aroundCommand: tapable.SyncWaterfallHook<[proceed: Proceed<State>, command: CommandEvent]>;
  /** Before each command. Throwing stops it. */
  readonly beforeCommand: tapable.AsyncSeriesHook<[command: CommandEvent]>;
  /** After each command, with its error if it failed. */
  readonly afterCommand: tapable.AsyncSeriesHook<[command: CommandEvent, error: Error | undefined]>;
  /** When the commands of the command line, or of one `state.attempt`, have ended and any error has been logged. */
  readonly afterAttempt: tapable.AsyncSeriesHook<[attempt: Attempt]>;
  /** When a task has been aggregated. A tap returns the projects to run it in. `key` is what was typed, if that is a key. */
  readonly selectProjects: tapable.SyncWaterfallHook<
    [projects: readonly Project[], state: State, key: KeyText | undefined]
  >;
  /** Around a run, `beforeRun` and `afterRun` included. `proceed` gives the values of the run's roots. */
  readonly aroundRun: tapable.SyncWaterfallHook<[proceed: Proceed<unknown[]>, run: Run]>;
  /** Before the first task of a run. */
  readonly beforeRun: tapable.AsyncSeriesHook<[run: Run]>;
  /** After the last task of a run, however it ended. */
  readonly afterRun: tapable.AsyncSeriesHook<[run: Run]>;
  /** When a task's inputs have succeeded and the restrictions let it start. Throwing fails it. */
  readonly beforeTask: tapable.AsyncSeriesHook<[task: RunningTask]>;
  /** After `beforeTask`. A tap returns `proceed` or a function to call in its place, so later plugins wrap earlier ones. */
  readonly aroundTask: tapable.SyncWaterfallHook<[proceed: Proceed, task: RunningTask]>;
  /** When a task has ended or been skipped, before anything that reads it starts. */
  readonly afterTask: tapable.AsyncSeriesHook<[task: RunningTask, outcome: TaskOutcome]>;
  /** For every message, at any level. */
  readonly log: tapable.SyncHook<[entry: LogEntry]>;
  /** For a message that the log level lets through. A tap that returns `true` has shown it, so nothing else does. */
  readonly printLog: tapable.SyncBailHook<[entry: LogEntry], Maybe<true>>;
  /** With `true` before a program or a prompt takes the terminal, and with `false` when all have given it back. */
  readonly terminal: tapable.SyncHook<[isTaken: boolean, invocation: Invocation]>;
  /** For `tsbt new`. The first folder that a tap returns holds the template. */
  readonly resolveTemplate: tapable.AsyncSeriesBailHook<[request: TemplateRequest], Maybe<string>>;
  /** Last of all, with the exit status. */
  readonly afterInvocation: tapable.AsyncSeriesHook<[state: State, exitCode: number]>;
}
