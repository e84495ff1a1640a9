import { command, findTargets, Options, readKeyText, resolveLine, task, type Command, type State } from 'tsbt';
import { filtered } from './selection.ts';

/** The options under which it is no mistake that a command has no project to run in. */
function narrowing(state: State): string[] {
  const { options, build } = state;
  const isEmpty = options.has('filter') && filtered(build.projects, state).length === 0;
  return [...(isEmpty ? ['filter'] : []), 'affected', 'shard'].filter((name) => options.has(name));
}

/** If a key or script would run somewhere but for `--affected`, `--shard` or an empty filter: a command that says so. */
export function idleCommand(word: string, state: State): Command | undefined {
  const names = narrowing(state);
  if (names.length === 0) return undefined;
  const whole = state.with({ options: new Options(state.options.entries.filter(([name]) => !names.includes(name))) });
  const usual = resolveLine(whole, word)?.command;
  const text = readKeyText(word, state.build.vocabulary);
  const isKey = 'key' in text && findTargets(whole, text).length > 0;
  if (!usual || !(isKey || names.includes('filter') || usual.options.targets?.(state).length === 0)) return undefined;
  const message = `Nothing to do for ${word}: ${names.map((name) => `--${name}`).join(' with ')} leaves no project that has it.`;
  const idle = task({}, (_, { log, report }) => {
    log.info(message);
    report({ status: 'fresh', reason: 'no project is selected' });
  });
  return command(word, usual.description, usual.parser(whole), ({ log }) => log.info(message), {
    ...usual.options,
    targets(state) {
      const node = state.nodeOf(idle);
      return [{ scope: node.owner.scope, key: node.owner.key, node, label: word }];
    },
  });
}
