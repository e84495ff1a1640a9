import { BuildError } from '../error/build-error.ts';
import { showPosition, type Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import type { Plugin } from './plugin.ts';

/** The plugins that a build knows, whether or not any project activates them. */
export class PluginSet {
  readonly #byId = new Map<string, Plugin>();

  /** Adds a plugin and those that it requires. A second plugin of the same name is an error. */
  add(plugin: Plugin, cwd: string): void {
    const known = this.#byId.get(plugin.id);
    if (known?.position.file === plugin.position.file && known.position.line === plugin.position.line) return;
    if (known) {
      throw new BuildError(`Two plugins are named ${plugin.name}.`, {
        position: plugin.position,
        hint: `The other is at ${showPosition(known.position, cwd)}.`,
      });
    }
    this.#byId.set(plugin.id, plugin);
    for (const required of plugin.requires) if (typeof required !== 'string') this.add(required, cwd);
  }

  /** The plugin meant by an object or a name. A name means a user's plugin before a built-in one. */
  find(plugin: Plugin | string): Plugin | undefined {
    if (typeof plugin !== 'string') return this.#byId.get(plugin.id);
    return this.#byId.get(plugin) ?? this.#byId.get(`tsbt:${plugin}`);
  }

  /** Like `find`, but an unknown name is an error at `position`. */
  get(plugin: Plugin | string, position?: Position): Plugin {
    const found = this.find(plugin);
    if (found) return found;
    const name = typeof plugin === 'string' ? plugin : plugin.name;
    throw new BuildError(`There is no plugin named ${name}.`, { position, hint: this.suggest(name) });
  }

  /** What to try in place of an unknown name. */
  suggest(name: string): string {
    const names = [...this.#byId.values()].map((each) => each.name);
    const plain = name.replace(/Plugin$/, '');
    const exact = names.find((each) => each.replaceAll('-', '') === plain.toLowerCase());
    if (exact) return `Did you mean ${exact}?`;
    return didYouMean(name, names) ?? 'Is its package among the dependencies in the root package.json?';
  }

  /** The known plugins among those that one requires. */
  requiredBy(plugin: Plugin): Plugin[] {
    return plugin.requires.flatMap((each) => this.find(each) ?? []);
  }

  /** All of them: the built-in ones, then the others; within each, by depth of requirement, then by name. */
  inOrder(): Plugin[] {
    const depths = new Map<Plugin, number>();
    const depthOf = (plugin: Plugin, chain: readonly Plugin[] = []): number => {
      if (chain.includes(plugin)) {
        const cycle = [...chain.slice(chain.indexOf(plugin)), plugin].map(({ name }) => name).join(' → ');
        throw new BuildError(`Plugins require each other: ${cycle}.`, { position: plugin.position });
      }
      const depth =
        depths.get(plugin) ??
        Math.max(0, ...this.requiredBy(plugin).map((each) => depthOf(each, [...chain, plugin]) + 1));
      depths.set(plugin, depth);
      return depth;
    };
    return [...this.#byId.values()].sort(
      (a, b) => Number(b.builtIn) - Number(a.builtIn) || depthOf(a) - depthOf(b) || (a.name < b.name ? -1 : 1),
    );
  }
}
