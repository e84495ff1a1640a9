import { command, commands, definePlugin, parsers } from 'tsbt';
import { keepSdksLinked } from './sdk.ts';
import { builtInNames } from './source/built-in.ts';
import { details } from './usage.ts';

const suggestions = (prefix: string): string[] =>
  prefix.startsWith('-') ? ['--yes', '--force', '--out', '--branch', '--tag', '--directory'] : builtInNames();

const newCommand = command(
  'new',
  'Creates a project from a template.',
  parsers.words('<template> --<field>=<value>', { suggestions }),
  async (state, words) => (await import('./creation.ts')).createProject(words, state),
  { standalone: true, details },
);

/** `new`, which creates a project from a template in Giter8's format, and the sources that templates come from. */
export const NewPlugin = definePlugin({
  name: 'new',
  description: 'Creates projects from templates.',
  trigger: 'allRequirements',
  globalSettings: [commands.append(newCommand)],
  hooks(hooks) {
    // Last, so that any other plugin can claim a name before it is taken for an npm package's.
    hooks.resolveTemplate.tapPromise({ name: 'new', stage: Number.MAX_SAFE_INTEGER }, async (request) =>
      (await import('./source/resolver.ts')).resolveStandard(request),
    );
    hooks.load.tap('new', keepSdksLinked);
  },
});
