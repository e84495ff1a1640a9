import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  fileNameFor,
  logLevels,
  showKey,
  target,
  withoutSecrets,
  writeAtomically,
  type Build,
  type LogLevel,
  type ScopedKey,
  type State,
} from 'tsbt';

/** One kept message. `key` is the task that wrote it, in a log that has several. */
export interface KeptMessage {
  readonly level: LogLevel;
  readonly message: string;
  readonly key?: string | undefined;
}

/** The first line of a log. Each later line is `level: text`, or `level+ text` where it goes on from the one before. */
const header = '# tsbt log 1';

/** The folder of a project's `target` that holds its logs. */
export const logFolder = 'logs';

/** Where a scoped key's log is kept. */
export function logFileOf(build: Build, { scope, key }: ScopedKey): string {
  const project = build.findProject(scope.project) ?? build.rootProject;
  const base = String(build.graph.find({ project: project.id }, target.info)?.value);
  const label = showKey(scope, { name: [key.namespace, key.name].filter(Boolean).join('.') });
  const name = (scope.project === project.id ? label.slice(project.id.length + 1) : label).replaceAll('/', '.');
  return join(base, logFolder, `${fileNameFor(name)}.log`);
}

/** Where the log of the last command that ran tasks is kept. */
export const lastLogOf = (build: Build): string => join(build.targetRoot, '.last.log');

/** Replaces a log. One with no messages is removed. */
export function writeLogFile({ build, invocation }: State, file: string, messages: readonly KeptMessage[]): void {
  if (messages.length === 0) return void (existsSync(file) && rmSync(file, { force: true }));
  const lines = messages.map(({ level, message, key }) => {
    // A secret may have become known only after a message that holds it.
    const text = withoutSecrets(invocation, message);
    return `${level}: ${key ? `${key}: ` : ''}${text.replaceAll('\n', `\n${level}+ `)}`;
  });
  build.createTargetFolder(dirname(file));
  writeAtomically(file, [header, ...lines, ''].join('\n'));
}

/** The messages of a log; none if there is no such file, or it is of another version. */
export function readLogFile(file: string): KeptMessage[] {
  const messages: { level: LogLevel; message: string }[] = [];
  const [first, ...lines] = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
  for (const line of first === header ? lines : []) {
    const level = logLevels.find((each) => line.startsWith(each));
    const last = messages.at(-1);
    if (!level) continue;
    const message = line.slice(level.length + 2);
    if (line[level.length] === '+' && last) last.message += `\n${message}`;
    else messages.push({ level, message });
  }
  return messages;
}
