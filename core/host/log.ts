import { inspect, stripVTControlCharacters } from 'node:util';
import type { Host } from './host.ts';
import { usesColor, type Options } from './options.ts';

/** The levels of a log, least important first. */
export const logLevels = ['debug', 'info', 'warn', 'error'] as const;

/** How important a log message is. */
export type LogLevel = (typeof logLevels)[number];

/** Writes messages for people, to standard error. A message may have several lines, which stay together. */
export type Logger = Readonly<Record<LogLevel, (message: string) => void>>;

/** A logger that hands every message to one function. */
export function createLogger(write: (level: LogLevel, message: string) => void): Logger {
  // A build definition is run with no type check, so a message may be anything.
  const at = (level: LogLevel) => (message: unknown) =>
    write(level, typeof message === 'string' ? message : inspect(message));
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** The level that `--debug`, `--info`, `--warn` or `--error` asks for. */
export function requestedLevel(options: Options): LogLevel | undefined {
  return options.entries.flatMap(([name]) => logLevels.filter((level) => level === name)).at(-1);
}

/** Whether a message at `level` is shown when the log is set to `threshold`. */
export function isShown(level: LogLevel, threshold: LogLevel): boolean {
  return logLevels.indexOf(level) >= logLevels.indexOf(threshold);
}

const headings = { debug: ['debug:', 2], warn: ['warning:', 33], error: ['error:', 31] } as const;

/** A message as it is shown: its level first, unless that is `info`, and later lines aligned under the first. */
export function formatLog(level: LogLevel, message: string, color: boolean): string {
  const text = color ? message : stripVTControlCharacters(message);
  if (level === 'info') return text;
  const [heading, code] = headings[level];
  const indent = ' '.repeat(heading.length + 1);
  return `${color ? `\x1b[${code}m${heading}\x1b[0m` : heading} ${text.replace(/\n(?=.)/g, `\n${indent}`)}`;
}

/** Writes one message to standard error. */
export function writeLog(host: Host, options: Options, level: LogLevel, message: string): void {
  host.stderr.write(`${formatLog(level, message, usesColor(host, options))}\n`);
}

/** A logger that needs no build, and heeds the options for levels and colours. */
export function plainLogger(host: Host, options: Options): Logger {
  return createLogger((level, message) => {
    if (isShown(level, requestedLevel(options) ?? 'info')) writeLog(host, options, level, message);
  });
}
