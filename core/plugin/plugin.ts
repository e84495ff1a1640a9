import type { Definitions } from '../definition/definition.ts';
import { BuildError } from '../error/build-error.ts';
import { callerPosition, isBuiltInFile, type Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import { isRecord } from '../file/text.ts';
import type { Declarations } from '../project/declaration.ts';
import type { Project, ProjectFacts } from '../project/project.ts';
import type { Configuration } from '../scope/configuration.ts';
import type { DefinitionContext, Hooks } from './hooks.ts';

/** What `definePlugin` takes. */
export interface PluginSpec {
  /** One word. Builds enable and disable the plugin by it. */
  readonly name: string;
  readonly description?: string;
  /** The plugins that must be active wherever this one is. Their definitions come first. */
  readonly requires?: readonly (Plugin | string)[];
  /** The plugins that must not be active where this one is. A name that the build does not know is ignored. */
  readonly excludes?: readonly (Plugin | string)[];
  /** `'noTrigger'`, the default, waits for `enablePlugins`; `'allRequirements'` activates wherever it can. */
  readonly trigger?: 'noTrigger' | 'allRequirements';
  /** A further condition on being triggered. `enablePlugins` overrules it. */
  readonly when?: (project: ProjectFacts) => boolean;
  /** Applied once in `Global`, if any project activates the plugin. */
  readonly globalSettings?: Definitions | ((context: DefinitionContext) => Definitions);
  /** Applied once in `ThisBuild`, if any project activates the plugin. */
  readonly buildSettings?: Definitions | ((context: DefinitionContext) => Definitions);
  /** Applied in each project that activates the plugin. */
  readonly projectSettings?: Definitions | ((project: Project, context: DefinitionContext) => Definitions);
  /** Added to each project that activates the plugin. */
  readonly projectConfigurations?: readonly Configuration[];
  /** Projects to add to the build. Their folders are relative to its root, and need not exist. */
  readonly extraProjects?: Declarations;
  /** Projects to add for each project that activates the plugin. A derived project derives no more. */
  readonly derivedProjects?: (project: ProjectFacts) => Declarations;
  /** Taps the kernel's hooks. It is called once for each load of a build. */
  readonly hooks?: (hooks: Hooks) => void;
}

/** An auto-plugin. */
export interface Plugin extends PluginSpec {
  /** Its identity: its name, marked if it is built in, so that a new built-in plugin clashes with nobody's. */
  readonly id: string;
  readonly description: string;
  readonly requires: readonly (Plugin | string)[];
  readonly excludes: readonly (Plugin | string)[];
  readonly trigger: 'noTrigger' | 'allRequirements';
  readonly builtIn: boolean;
  /** Where it was defined. */
  readonly position: Position;
}

const brand = Symbol.for('tsbt.plugin');

/** Whether a value was made by `definePlugin`. */
export function isPlugin(value: unknown): value is Plugin {
  return isRecord(value) && brand in value;
}

type Check = readonly [expected: string, test: (value: unknown) => boolean];

const aFunction: Check = ['a function', (value) => typeof value === 'function'];
const definitions: Check = ['a list of definitions', (value) => ['object', 'function'].includes(typeof value)];
const plugins: Check = [
  'a list of plugins or their names',
  (value) => Array.isArray(value) && value.every((each) => typeof each === 'string' || isPlugin(each)),
];

const fields: Readonly<Record<string, Check>> = {
  name: ['one word', (value) => typeof value === 'string' && /^[^\s;'"\\]+$/.test(value)],
  description: ['a string', (value) => typeof value === 'string'],
  requires: plugins,
  excludes: plugins,
  trigger: ["'noTrigger' or 'allRequirements'", (value) => value === 'noTrigger' || value === 'allRequirements'],
  when: aFunction,
  globalSettings: definitions,
  buildSettings: definitions,
  projectSettings: definitions,
  projectConfigurations: ['a list of configurations', Array.isArray],
  extraProjects: ['a list of projects', (value) => typeof value === 'object'],
  derivedProjects: aFunction,
  hooks: aFunction,
} satisfies Record<keyof PluginSpec, Check>;

/** Defines an auto-plugin. Export it, and tsbt finds it. */
export function definePlugin(spec: PluginSpec): Plugin {
  const position = callerPosition();
  // A plugin in `project/` is run with no type check.
  for (const [field, value] of Object.entries({ ...spec, name: spec?.name ?? '' })) {
    const check = Object.hasOwn(fields, field) ? fields[field] : undefined;
    if (!check) {
      const hint = didYouMean(field, Object.keys(fields));
      throw new BuildError(`A plugin has no field "${field}".`, { position, hint });
    }
    if (value !== undefined && !check[1](value)) {
      throw new BuildError(`A plugin's "${field}" must be ${check[0]}.`, { position });
    }
  }
  const builtIn = isBuiltInFile(position.file);
  const { name, description = '', requires = [], excludes = [], trigger = 'noTrigger' } = spec;
  const id = builtIn ? `tsbt:${name}` : name;
  return Object.assign({ ...spec, id, description, requires, excludes, trigger, builtIn, position }, { [brand]: true });
}
