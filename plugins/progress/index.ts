import { definePlugin, type Host, type Invocation } from 'tsbt';
import type { GitHubActions } from './github-actions.ts';
import { Reporter } from './reporter.ts';

const reporters = new WeakMap<Invocation, Reporter>();

async function gitHubActionsOf(host: Host): Promise<GitHubActions | undefined> {
  return host.env['GITHUB_ACTIONS'] === 'true' ? (await import('./github-actions.ts')).gitHubActions(host) : undefined;
}

/** Shows what is running on a terminal, groups the log by task, and sums up each line of commands. */
export const ProgressPlugin = definePlugin({
  name: 'progress',
  description: 'Shows what is running, groups the log by task, and sums up at the end.',
  trigger: 'allRequirements',
  hooks(hooks) {
    const first = { name: 'progress', stage: -1 };
    // What is logged during a load passes no hook, so the stream is guarded before anything is installed.
    hooks.prepare.tapPromise(first, async ({ host }) => void (await gitHubActionsOf(host)));
    hooks.load.tapPromise(first, async (state) => {
      const { invocation, host } = state;
      if (!reporters.has(invocation)) reporters.set(invocation, new Reporter(invocation, await gitHubActionsOf(host)));
      return state;
    });
    hooks.beforeCommand.tap('progress', ({ state, line }) => reporters.get(state.invocation)?.commandStarted(line));
    hooks.beforeRun.tap('progress', (run) => reporters.get(run.state.invocation)?.runStarted(run));
    hooks.beforeTask.tap('progress', (task) => reporters.get(task.run.state.invocation)?.taskStarted(task));
    hooks.afterTask.tap('progress', (task) => reporters.get(task.run.state.invocation)?.taskEnded(task));
    hooks.afterRun.tap(first, (run) => reporters.get(run.state.invocation)?.runEnded(run));
    hooks.afterAttempt.tap('progress', (attempt) => reporters.get(attempt.state.invocation)?.attemptEnded(attempt));
    hooks.terminal.tap('progress', (isTaken, invocation) => reporters.get(invocation)?.terminalChanged(isTaken));
    // Last, so that a plugin that shows some messages in its own way gets them first.
    hooks.printLog.tap({ name: 'progress', stage: 1 }, (entry) => reporters.get(entry.invocation)?.print(entry));
  },
});
