import { blame, BuildError } from '../error/build-error.ts';
import { showPosition, type Position } from '../error/position.ts';
import type { ProjectFacts } from '../project/project.ts';
import type { PluginSet } from './plugin-set.ts';
import type { Plugin } from './plugin.ts';

/** One plugin in a call of `enablePlugins` or `disablePlugins`. */
export interface Choice {
  readonly plugin: Plugin;
  readonly type: 'enable' | 'disable';
  readonly position: Position;
}

/** Why a plugin is on or off in a project. */
export type Activation =
  | { readonly active: true; readonly reason: 'enabled'; readonly position: Position }
  | { readonly active: true; readonly reason: 'required'; readonly by: Plugin }
  | { readonly active: true; readonly reason: 'triggered' }
  | { readonly active: false; readonly reason: 'disabled'; readonly position: Position }
  /** It waits for `enablePlugins`; or its `when` does not hold. */
  | { readonly active: false; readonly reason: 'noTrigger' | 'when' }
  /** It requires `other`, which is off; it excludes `other`, which is on; or `other` is enabled and excludes it. */
  | { readonly active: false; readonly reason: 'requires' | 'excludes' | 'excluded'; readonly other: Plugin };

/** What activation needs to know of the whole build. */
export interface ActivationSite {
  readonly plugins: PluginSet;
  /** `plugins.inOrder()`. */
  readonly order: readonly Plugin[];
  /** The folder that positions in messages are relative to. */
  readonly cwd: string;
}

/** The last choice made for each plugin. */
function lastChoices(choices: readonly Choice[]): Map<Plugin, Choice> {
  return new Map(choices.map((choice) => [choice.plugin, choice]));
}

/** Decides which plugins are active in a project. `choices` are in the order in which they were made. */
export function activate(
  site: ActivationSite,
  project: ProjectFacts,
  choices: readonly Choice[],
): Map<Plugin, Activation> {
  const { plugins, order, cwd } = site;
  const decided = new Map<Plugin, Activation>();
  const excludedBy = (plugin: Plugin): Plugin[] => plugin.excludes.flatMap((each) => plugins.find(each) ?? []);

  /** How a plugin came to be wanted: "a is enabled at file:line, and requires b, which requires c". */
  const chainTo = (plugin: Plugin): { text: string; position?: Position; isStart: boolean } => {
    const why = decided.get(plugin);
    if (why?.reason === 'enabled') {
      return { text: `${plugin.name} is enabled at ${showPosition(why.position, cwd)}`, ...why, isStart: true };
    }
    return why?.reason === 'required' ? extend(why.by, `requires ${plugin.name}`) : { text: '', isStart: true };
  };
  const extend = (plugin: Plugin, clause: string): ReturnType<typeof chainTo> => {
    const { text, position, isStart } = chainTo(plugin);
    return { text: `${text}, ${isStart ? 'and' : 'which'} ${clause}`, position, isStart: false };
  };
  const conflict = (wanted: ReturnType<typeof chainTo>, against: string): BuildError =>
    new BuildError(`Plugins conflict in ${project.id}.\n${wanted.text}.\nBut ${against}.`, {
      position: wanted.position,
    });

  const forced = new Set<Plugin>();
  for (const { plugin, type, position } of lastChoices(choices).values()) {
    if (type === 'enable') forced.add(plugin);
    decided.set(
      plugin,
      type === 'enable'
        ? { active: true, reason: 'enabled', position }
        : { active: false, reason: 'disabled', position },
    );
  }
  for (const plugin of forced) {
    for (const required of plugins.requiredBy(plugin)) {
      const known = decided.get(required);
      if (known?.reason === 'disabled') {
        const against = `${required.name} is disabled at ${showPosition(known.position, cwd)}`;
        throw conflict(extend(plugin, `requires ${required.name}`), against);
      }
      if (!known) decided.set(required, { active: true, reason: 'required', by: plugin });
      forced.add(required);
    }
  }
  for (const plugin of forced) {
    for (const excluded of excludedBy(plugin)) {
      if (forced.has(excluded)) throw conflict(chainTo(excluded), extend(plugin, `excludes ${excluded.name}`).text);
      if (!decided.has(excluded)) decided.set(excluded, { active: false, reason: 'excluded', other: plugin });
    }
  }

  const holds = (plugin: Plugin): boolean => {
    try {
      const answer: unknown = plugin.when ? plugin.when(project) : true;
      if (answer instanceof Promise) throw new BuildError('It must answer at once, not with a promise.');
      return Boolean(answer);
    } catch (error) {
      throw blame(`Plugin ${plugin.name}, in when(${project.id})`, error, plugin.position);
    }
  };
  const trigger = (plugin: Plugin, waiting: readonly Plugin[]): Activation => {
    if (plugin.trigger === 'noTrigger') return { active: false, reason: 'noTrigger' };
    const missing = plugins.requiredBy(plugin).find((each) => !decide(each, waiting).active);
    if (missing) return { active: false, reason: 'requires', other: missing };
    if (!holds(plugin)) return { active: false, reason: 'when' };
    const rival = excludedBy(plugin).find((each) => decide(each, waiting).active);
    return rival ? { active: false, reason: 'excludes', other: rival } : { active: true, reason: 'triggered' };
  };
  const decide = (plugin: Plugin, waiting: readonly Plugin[]): Activation => {
    if (waiting.includes(plugin)) {
      const cycle = [...waiting.slice(waiting.indexOf(plugin)), plugin].map(({ name }) => name).join(' → ');
      throw new BuildError(
        `Plugins conflict in ${project.id}: each of these requires or excludes the next: ${cycle}.`,
        {
          position: plugin.position,
          hint: 'Enable or disable one of them.',
        },
      );
    }
    const activation = decided.get(plugin) ?? trigger(plugin, [...waiting, plugin]);
    decided.set(plugin, activation);
    return activation;
  };
  return new Map(order.map((plugin) => [plugin, decide(plugin, [])]));
}

/** Why a plugin is on or off, as a clause: "it is disabled at tsbt.config.ts:4". */
export function describeActivation(plugin: Plugin, activations: ReadonlyMap<Plugin, Activation>, cwd: string): string {
  const why = activations.get(plugin);
  const also = (other: Plugin): string =>
    `${other.name} is ${activations.get(other)?.active ? 'on' : 'off'} because ${describeActivation(other, activations, cwd)}`;
  switch (why?.reason) {
    case 'enabled':
    case 'disabled':
      return `it is ${why.reason} at ${showPosition(why.position, cwd)}`;
    case 'required':
      return `${why.by.name} requires it; ${also(why.by)}`;
    case 'triggered': {
      const names = plugin.requires.map((each) => (typeof each === 'string' ? each : each.name));
      const cause = names.length > 0 ? `it is triggered by ${names.join(', ')}` : 'it triggers by itself';
      return plugin.when ? `${cause}, and its \`when\` holds` : cause;
    }
    case 'when':
      return `its \`when\` does not hold (${showPosition(plugin.position, cwd)})`;
    case 'requires':
    case 'excludes':
      return `it ${why.reason} ${why.other.name}; ${also(why.other)}`;
    case 'excluded':
      return `${why.other.name} excludes it; ${also(why.other)}`;
    case 'noTrigger':
    case undefined:
      return 'it has no trigger, and nothing enables it';
  }
}
