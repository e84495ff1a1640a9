import { commands, definePlugin } from 'tsbt';
import { helpCommand } from './help.ts';
import { keyListCommands } from './key-lists.ts';
import { pluginCommands } from './plugins.ts';
import { projectCommands } from './projects.ts';
import { valueCommands } from './values.ts';

export { asJson, listingFlags, textMatcher } from './listing.ts';
export { formatTable } from './table.ts';
export { drawTree } from './tree.ts';

/** The commands that look at a build: `help`, `print`, `show`, `projects`, `plugins`, `tasks` and the like. */
export const BasicsPlugin = definePlugin({
  name: 'basics',
  description: 'The commands that list and show what a build has.',
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(helpCommand, ...valueCommands, ...projectCommands, ...pluginCommands, ...keyListCommands),
  ],
  hooks(hooks) {
    hooks.options.tap('basics', (options) => [
      ...options,
      { name: 'json', description: 'Make the commands that list or inspect write JSON.' },
    ]);
  },
});
