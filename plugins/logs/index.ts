import {
  command,
  commands,
  definedKeyParser,
  definePlugin,
  formatLog,
  logLevels,
  parsers,
  showValues,
  targetsParser,
  usesColor,
} from 'tsbt';
import type { State, Target } from 'tsbt';
import { textMatcher } from '../basics/index.ts';
import { targetFolders } from '../clean/index.ts';
import { persistLogLevel, sLog, traceLevel } from './keys.ts';
import { lastLogOf, logFileOf, logFolder, readLogFile, type KeptMessage } from './log-files.ts';
import { messagesSoFar, recordLogs } from './recording.ts';

export { persistLogLevel, sLog, traceLevel } from './keys.ts';

/** The kept messages of some keys, or of the last command. */
function kept(state: State, targets: readonly Target[] | undefined): readonly KeptMessage[] {
  if (!targets) return messagesSoFar(state) ?? readLogFile(lastLogOf(state.build));
  return targets.flatMap(({ node, label }) =>
    readLogFile(logFileOf(state.build, node.owner)).map((message) => ({
      ...message,
      key: targets.length > 1 ? label : undefined,
    })),
  );
}

function printKept(state: State, targets: readonly Target[] | undefined, matches?: (line: string) => boolean): void {
  const color = usesColor(state.host, state.options, state.host.stdout);
  const messages = kept(state, targets);
  const parts = matches
    ? messages.flatMap((each) =>
        each.message
          .split('\n')
          .filter(matches)
          .map((message) => ({ ...each, message })),
      )
    : messages;
  const texts = parts.map(({ level, message, key }) => formatLog(level, key ? `${key}: ${message}` : message, color));
  if (texts.length > 0) state.print(texts.join('\n'));
  else
    state.log.info(
      messages.length > 0 ? 'No line matches.' : `No log is kept for ${targets?.[0]?.key.name ?? 'the last command'}.`,
    );
}

const last = command(
  'last',
  'Shows the whole log of a task, or of the last command that ran tasks, debug messages included.',
  (state) => definedKeyParser(state).optional,
  (state, targets) => printKept(state, targets),
);

const lastGrep = command(
  'lastGrep',
  'Shows the lines of that log that match a regular expression.',
  (state) => parsers.sequence(parsers.word('<pattern>'), definedKeyParser(state).optional),
  (state, [pattern, targets]) => printKept(state, targets, textMatcher(pattern)),
);

const exportLines = command(
  'export',
  'Runs a task, and prints the command lines that it ran.',
  (state) => targetsParser(state),
  async (state, targets) => {
    const values = await state.runNodes(targets.map(({ node }) => node));
    if (targets[0]?.key.kind === 'setting') return state.print(showValues(targets, values, state.host.cwd));
    const lines = kept(state, targets).filter(({ level, message }) => level === 'debug' && message.startsWith('$ '));
    if (lines.length === 0) state.log.info(`${targets[0]?.key.name} ran no program.`);
    for (const { message } of lines) state.print(message.slice(2));
  },
);

const levels = logLevels.map((level) =>
  command(
    level,
    `Sets the log level to ${level} for the commands that follow.`,
    parsers.nothing,
    (state) => state.with({ options: state.options.with(level) }),
    { recovers: true },
  ),
);

/** Keeps each task's log, for `last`, `lastGrep` and `export`. */
export const LogsPlugin = definePlugin({
  name: 'logs',
  description: "Keeps each task's log, for last, lastGrep and export.",
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(last, lastGrep, exportLines, ...levels),
    persistLogLevel.set('debug'),
    traceLevel.set(-1),
    // The clean plugin may be off.
    targetFolders.from({ previous: targetFolders.optional }, ({ previous = [] }) => [...previous, logFolder]),
  ],
  hooks(hooks) {
    hooks.globalSettings.tap('logs', ({ log }) => sLog.set(log));
    recordLogs(hooks);
  },
});
