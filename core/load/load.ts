import { makePrivate } from '../../toolkit/files/private-folder.ts';
import type { Command } from '../command/command.ts';
import { flattenDefinitions } from '../definition/definition.ts';
import { BuildError, isBuildError, LoadError, toError } from '../error/build-error.ts';
import type { FileReader } from '../file/file-reader.ts';
import { createExec } from '../host/exec.ts';
import type { Host } from '../host/host.ts';
import { plainLogger } from '../host/log.ts';
import type { Options } from '../host/options.ts';
import { commands } from '../key/kernel-keys.ts';
import type { LoadContext } from '../plugin/hooks.ts';
import type { Plugin } from '../plugin/plugin.ts';
import { pluginsInUse } from '../plugin/use.ts';
import { assemble, type Assembly } from '../project/assembly.ts';
import type { FoundExternal } from '../project/externals.ts';
import { Outline } from '../project/outline.ts';
import { Build } from './build.ts';
import { nearestBuild } from './definition-files.ts';
import { findExternals } from './external-builds.ts';
import { Gathering } from './gathering.ts';
import { ModuleLoader } from './modules.ts';
import { Observations } from './observations.ts';
import { Structure } from './structure.ts';

/** What to load. */
export interface LoadRequest {
  /** The build is the one that holds the host's folder. */
  readonly host: Host;
  readonly options: Options;
  readonly signal: AbortSignal;
  /** The first command that will be run. If that one needs no build, nothing is installed for it. */
  readonly firstWord?: string | undefined;
  /** The build's root, which is then not looked for. */
  readonly root?: string | undefined;
  /** The root of the build that this one is a copy of. A reference to a project there then means its copy. */
  readonly copyOf?: string | undefined;
  /** Plugins to add to those that are found. Like those in the home folder, they are there from the first hook on. */
  readonly plugins?: readonly Plugin[] | undefined;
}

/** Gives the build for a request, or throws a `LoadError`. */
export type Loader = (request: LoadRequest) => Promise<Build>;

const noFiles: FileReader = {
  hasFile: () => false,
  readText: () => undefined,
  readJson: () => undefined,
  list: () => [],
  realPath: () => undefined,
  findFiles: () => [],
  ask: (question) => question(noFiles),
};

function contextFor(request: LoadRequest, root: string, observations: Observations, warnings: string[]): LoadContext {
  const { host, options, signal } = request;
  const plain = plainLogger(host, options);
  const warn = (message: string): void => {
    warnings.push(message);
    plain.warn(message);
  };
  const log = { ...plain, warn };
  const exec = createExec({ host, directory: root, log, signal });
  return {
    root,
    files: observations.files,
    readEnv: (name) => observations.readEnv(name),
    host,
    options,
    log,
    signal,
    exec,
  };
}

function isStandalone(gathering: Gathering, word: string | undefined): boolean {
  return gathering.plugins
    .inOrder()
    .flatMap(({ globalSettings = [], position }) =>
      typeof globalSettings === 'function' ? [] : flattenDefinitions(globalSettings, position),
    )
    .flatMap(({ key, items = [] }) => (key.id === commands.info.id ? (items as readonly Command[]) : []))
    .some(({ name, options }) => name === word && options.standalone);
}

/** Assembles the projects, and again if plugins derive more from them. */
function assembleAll(
  gathering: Gathering,
  outline: Outline,
  context: LoadContext,
  externals: readonly FoundExternal[],
): Assembly {
  const first = assemble(outline, gathering.plugins, context, externals);
  const declared = outline.declared.length;
  for (const project of first.projects.values()) {
    for (const plugin of project.plugins) {
      gathering.declareFor(plugin, outline, gathering.taps.collect(plugin, 'derivedProjects', project, context));
    }
  }
  return outline.declared.length === declared ? first : assemble(outline, gathering.plugins, context, externals, first);
}

function link(
  gathering: Gathering,
  outline: Outline,
  context: LoadContext,
  observations: Observations,
  warnings: string[],
  externals: readonly FoundExternal[] = [],
  copyOf?: string,
): Build {
  for (const plugin of gathering.plugins.inOrder()) {
    const missing = plugin.requires.find((each) => !gathering.plugins.find(each));
    if (typeof missing !== 'string') continue;
    throw new BuildError(`The plugin ${plugin.name} requires ${missing}, which the build does not have.`, {
      position: plugin.position,
      hint: gathering.plugins.suggest(missing),
    });
  }
  const assembly = assembleAll(gathering, outline, context, externals);
  for (const warning of assembly.warnings) context.log.warn(warning);
  const structure = new Structure(gathering, assembly, context, copyOf);
  const { definitions, errors } = structure.place(outline);
  const parts = { structure, definitions, observations, warnings, cwd: context.host.cwd };
  const build = new Build(parts, [], [...assembly.errors, ...errors]);
  observations.files.stopRecording();
  return build;
}

/** Loads the build that holds the host's folder: its plugins, its projects, their definitions and settings. */
export const loadBuild: Loader = async (request) => {
  const { host } = request;
  const observations = new Observations(host.env);
  const warnings: string[] = [];
  makePrivate(host.home);
  try {
    const gathering = new Gathering(new ModuleLoader(observations.files, host.home), host.cwd);
    const start = contextFor(request, host.cwd, observations, warnings);
    await gathering.addBuiltIn(request.plugins);
    await gathering.addHome(start);
    const { findRoot } = gathering.taps.combine(pluginsInUse(gathering.plugins, [], new Set()));
    const root = request.root ?? findRoot.call(start) ?? nearestBuild(observations.files, host.cwd);
    const context = contextFor(request, root, observations, warnings);
    const outline = new Outline(root);
    await gathering.addBuild(context, outline, !isStandalone(gathering, request.firstWord));
    const externals =
      outline.externals.size > 0
        ? await findExternals(outline, gathering.earlyHooks(outline), context, request.firstWord)
        : [];
    return link(gathering, outline, context, observations, warnings, externals, request.copyOf);
  } catch (error) {
    throw isBuildError(error) && error.category === 'interrupt' ? error : new LoadError([toError(error)]);
  }
};

/** A build of the built-in plugins alone, in an empty project: what is left to work with when a load has failed. */
export const loadBareBuild: Loader = async (request) => {
  const { host } = request;
  const observations = new Observations(host.env);
  const gathering = new Gathering(new ModuleLoader(noFiles, host.home), host.cwd);
  await gathering.addBuiltIn(request.plugins);
  const context = { ...contextFor(request, host.cwd, observations, []), files: noFiles };
  return link(gathering, new Outline(host.cwd), context, observations, []);
};
