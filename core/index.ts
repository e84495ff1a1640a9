/// <reference types="node" preserve="true" />
export { optionsOf } from './command/arguments.ts';
export { openState, runCommandLine, type StartOptions } from './command/command-line.ts';
export { command, type Command, type CommandOptions } from './command/command.ts';
export { guardProcess, runInThisProcess } from './command/main.ts';
export { commandsOf, completeLine, resolveLine, type Resolved } from './command/resolution.ts';
export type { Attempt, State, StateFields } from './command/state.ts';
export { argumentsParser, definedKeyParser, findTargets, keyParser, targetsParser } from './command/targets.ts';
export type { Target, TargetOptions } from './command/targets.ts';
export { nameOfValue, shownValue, showValue, showValues } from './command/value-text.ts';
export type { CacheOptions, Contribution } from './definition/cache-options.ts';
export { constant, dynamicInputTask, dynamicTask, env, files, inputTask } from './definition/computation.ts';
export { mapTask, parallel, sequential, setting, task } from './definition/computation.ts';
export type { Continuation, InputTask, InputTaskInputs, Result, Setting } from './definition/computation.ts';
export type { SettingInputs, Task, TaskBody, TaskInputs, Values } from './definition/computation.ts';
export { flattenDefinitions, inConfig, inTask, inThisBuild, isDefinition } from './definition/definition.ts';
export { ifCustomized, onDemand } from './definition/definition.ts';
export type { Definition, Definitions } from './definition/definition.ts';
export { isComputation } from './definition/recipe.ts';
export type { AnyValues, Computation, Recipe, ScopeFilter, TaskOptions } from './definition/recipe.ts';
export {
  BuildError,
  Interrupt,
  isBuildError,
  LoadError,
  TaskFailure,
  toError,
  UsageError,
} from './error/build-error.ts';
export { describeError, isBug } from './error/error-text.ts';
export { outsidePosition, showPath, showPosition, userPosition, type Position } from './error/position.ts';
export { didYouMean, listWords } from './error/suggestion.ts';
export { isOutOfDescriptors } from './error/system-error.ts';
export { decodeText, encodingOf, type TextEncoding } from './file/encoding.ts';
export { RecordingReader, type FileReader, type FolderEntry } from './file/file-reader.ts';
export { findFiles, globMatcher, isGlob } from './file/glob.ts';
export { dependencyFields, findPackage, readManifest, type Manifest } from './file/manifest.ts';
export { foldersUpFrom, isInside, relativePath } from './file/path.ts';
export { isRecord, parseJson, readJson, readText, requireUtf8, rewriteText, writeAtomically } from './file/text.ts';
export { parseYaml, type YamlOptions } from './file/yaml.ts';
export type { Graph } from './graph/graph.ts';
export {
  inputsOf,
  walk,
  type Entry,
  type Node,
  type Origin,
  type PlacedDefinition,
  type ScopedKey,
} from './graph/node.ts';
export { resolveScope } from './graph/scopes.ts';
export { startChild, stopProcess, type Child, type Exit } from './host/child.ts';
export { createExec, withPackageBinaries, type Exec, type ExecOptions, type ExecResult } from './host/exec.ts';
export {
  childController,
  processHost,
  type Environment,
  type ForegroundRequest,
  type Host,
  type Output,
} from './host/host.ts';
export { installation } from './host/installation.ts';
export type { Invocation, TaskRecord, TaskStatus } from './host/invocation.ts';
export {
  createLogger,
  formatLog,
  isShown,
  logLevels,
  plainLogger,
  requestedLevel,
  type Logger,
  type LogLevel,
} from './host/log.ts';
export { Options, usesColor, type OptionSpec } from './host/options.ts';
export { disposeResident, disposeResidents, resident } from './host/resident.ts';
export { knownSecrets, noteSecrets, withoutSecrets } from './host/secrets.ts';
export { noteEnvFiles } from './task/env-files.ts';
export * from './key/kernel-keys.ts';
export { readKeyText, type KeyText, type KeyTextProblem, type Vocabulary } from './key/key-text.ts';
export type { InputKey, Key, SettingKey, TaskKey } from './key/key-types.ts';
export { inputKey, isKey, keyOf, settingKey, taskKey, type KeyOptions } from './key/key.ts';
export type { Build, SessionEntry } from './load/build.ts';
export { loadBuild, type Loader, type LoadRequest } from './load/load.ts';
export type { Exports, LoadedModule } from './load/modules.ts';
export { Parser, type Completion, type Suggestions } from './parser/parser.ts';
export { parsers } from './parser/parsers.ts';
export { quoteWord, splitWords } from './parser/words.ts';
export { describeActivation, type Activation } from './plugin/activation.ts';
export type {
  BuildRequest,
  CommandEvent,
  DefinitionContext,
  Hooks,
  LoadContext,
  LogEntry,
  Proceed,
  TemplateRequest,
} from './plugin/hooks.ts';
export { definePlugin, isPlugin, type Plugin, type PluginSpec } from './plugin/plugin.ts';
export {
  externalProject,
  project,
  projects,
  type Declaration,
  type Declarations,
  type ExternalProject,
  type ProjectDeclaration,
} from './project/declaration.ts';
export { fileNameFor, type Project, type ProjectDependency, type ProjectFacts } from './project/project.ts';
export { dependenciesOf, withAggregates, type ProjectPart } from './project/relations.ts';
export { Compile, configuration, lineage, Runtime, Test, type Configuration } from './scope/configuration.ts';
export { delegates, Global, NoConfiguration, NoTask, showKey, ThisBuild } from './scope/scope.ts';
export type { Axis, KeyInfo, ProjectReference, ResolvedScope, Scope } from './scope/scope.ts';
export { expandPatterns, filePatterns } from './task/file-input.ts';
export type { Driver, Run, RunningTask, TaskOutcome } from './task/run.ts';
export { Tags, type Restriction, type TagTotals } from './task/tags.ts';
export type { Report, TaskContext } from './task/task-context.ts';
