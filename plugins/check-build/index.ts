import { commands, command, definePlugin, parsers } from 'tsbt';

const checkBuild = command(
  'checkBuild',
  "Checks the types of the build definition and of the build's own plugins.",
  parsers.nothing,
  async (state) => (await import('./checking.ts')).checkBuild(state),
  { details: "A load runs them with no check. This uses tsbt's own compiler and types, and needs no tsconfig." },
);

/** `checkBuild`. */
export const CheckBuildPlugin = definePlugin({
  name: 'check-build',
  description: 'Checks the types of the build definition.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(checkBuild)],
});
