import { isReload, type CommandReport } from './protocol.ts';
import type { CommandStatement, Statement } from './script.ts';

/** How a `>` or `->` line is judged. */
export interface Judgement {
  /** Why the line fails the test, if it does. */
  readonly problem?: string;
  /** The line proves nothing either way, so not even a `pending` script may rest on it. */
  readonly isMistake?: boolean;
  readonly warning?: string;
}

const remedy = 'If that is what the test is about, follow the line with "$ output <text>".';

/** Judges a command by its report. `following` is the rest of the script. */
export function judgeCommand(
  { command, mustFail }: CommandStatement,
  { exitCode, failure }: CommandReport,
  following: readonly Statement[],
): Judgement {
  if (failure === undefined) return mustFail ? { problem: 'The command succeeded, but was expected to fail.' } : {};
  if (failure === 'load' && !(isReload(command) && mustFail)) {
    return { problem: `The build did not load.${mustFail ? ' Only "-> reload" expects that.' : ''}` };
  }
  if (!mustFail) return { problem: `The command failed with exit status ${exitCode}.` };
  if (failure === 'crash') return { problem: 'The command crashed, which is not the failure that "->" expects.' };
  if (failure === 'failure' || failure === 'load' || checksWhy(following)) return {};
  return failure === 'misspelling'
    ? { problem: `The command failed only because it looks misspelt.\n${remedy}`, isMistake: true }
    : { warning: `"${command}" failed only because it was not understood.\n${remedy}` };
}

/** Whether the script looks at the last command's output or status before it runs another. */
function checksWhy(following: readonly Statement[]): boolean {
  for (const statement of following) {
    if (statement.kind === 'command' || statement.name === 'exec') return false;
    if (!statement.mustFail && ['output', 'exit-status'].includes(statement.name)) return true;
  }
  return false;
}
