import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { command, definePlugin, installation, parsers, task, type Command, type State } from 'tsbt';
import { watchFiles } from '../watch/index.ts';
import { namesTsbt } from './recognition.cts';

function isScript(file: string): boolean {
  try {
    return statSync(file).isFile() && namesTsbt(file);
  } catch {
    return false;
  }
}

/** Only a file that asks for tsbt counts here, or `tsbt test src/a.ts` would run that source. */
function commandFor(word: string, { host }: State): Command | undefined {
  const file = resolve(host.cwd, word);
  if (!/[\\/.]/.test(word) || !isScript(file)) return undefined;
  return command(word, 'Runs a single-file script.', parsers.words('<argument>'), async (state, args) => {
    const line = [installation.bin, ...(state.options.has('offline') ? ['--offline'] : []), file, ...args];
    const run = task(
      {},
      async (_, context) => {
        await watchFiles(context, () => [file]);
        await context.exec(process.execPath, line, { cwd: host.cwd, interactive: true, label: word });
      },
      { tags: { all: 0, persistent: 1 } },
    );
    await state.run(run);
  });
}

/**
 * Lets the path of a single-file script stand as a command: in the shell, after other commands, or under `~`. A script
 * that comes first on the command line is run by the program in `bin/`, with no build loaded.
 */
export const SingleFilePlugin = definePlugin({
  name: 'single-file',
  description: 'Runs a script whose shebang line names tsbt as a command.',
  trigger: 'allRequirements',
  hooks: (hooks) => hooks.resolveCommand.tap({ name: 'single-file', stage: 1 }, commandFor),
});
