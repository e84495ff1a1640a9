import type { PluginSet } from './plugin-set.ts';
import type { Plugin } from './plugin.ts';

/**
 * The plugins whose taps fire, in order: those that some project wants, with all they require, and those that could
 * be triggered because neither they nor what they require is off for the whole build.
 */
export function pluginsInUse(plugins: PluginSet, wanted: Iterable<Plugin>, disabled: ReadonlySet<Plugin>): Plugin[] {
  const inUse = new Set(wanted);
  for (const plugin of inUse) for (const required of plugins.requiredBy(plugin)) inUse.add(required);
  const order = plugins.inOrder();
  const isInUse = (plugin: Plugin): boolean =>
    inUse.has(plugin) ||
    (plugin.trigger === 'allRequirements' && !disabled.has(plugin) && plugins.requiredBy(plugin).every(isInUse));
  return order.filter(isInUse);
}
