import { setTimeout as delay } from 'node:timers/promises';
import { BuildError } from 'tsbt';
import type { LastCommand, Operation, Stage, TaskStatus } from './operation.ts';

/** The operations that run programs, wait, or check what the last command did. */
export const commandOperations: Record<string, Operation> = {
  exec: {
    usage: '<program> [argument]...',
    run: async (stage, command, ...args) => {
      const exitCode = await stage.exec(command, args);
      return exitCode === 0 ? undefined : `${command} exited with status ${exitCode}.`;
    },
  },
  'set-env': {
    usage: '<name> <value>',
    validate: ([name = '']) => (/^[^=]+$/.test(name) ? undefined : `"${name}" is not the name of a variable.`),
    run: ({ env }, name, value) => void (env[name] = value),
  },
  'unset-env': { usage: '<name>', run: ({ env }, name) => void delete env[name] },
  sleep: {
    usage: '<milliseconds>',
    validate: wholeNumber,
    run: ({ signal }, milliseconds) => delay(Number(milliseconds), undefined, { signal }),
  },
  pause: { usage: '', run: async (stage) => void (await stage.pause()) },

  output: {
    usage: '<text>...',
    validate: (words) => (words.join('') === '' ? 'all output contains the empty text.' : undefined),
    run: (stage, ...words) => {
      const text = words.join(' ');
      return lastCommand(stage).output.includes(text) ? undefined : `The output does not contain "${text}".`;
    },
  },
  'exit-status': {
    usage: '<number>',
    validate: wholeNumber,
    run: (stage, expected) => {
      const { exitCode } = lastCommand(stage);
      return exitCode === Number(expected) ? undefined : `The exit status was ${exitCode}.`;
    },
  },
  ran: statusCheck('ran'),
  fresh: statusCheck('fresh'),
  restored: statusCheck('restored'),
  failed: statusCheck('failed'),
  skipped: statusCheck('skipped'),
};

function wholeNumber([text = '']: readonly string[]): string | undefined {
  return /^\d{1,9}$/.test(text) ? undefined : `"${text}" is not a whole number.`;
}

function lastCommand({ last }: Stage): LastCommand {
  if (!last) throw new BuildError('No command has run yet.');
  return last;
}

function statusCheck(expected: string): Operation {
  return {
    usage: '<key>...',
    run: async (stage, ...keys) => {
      const { tasks } = stage;
      if (!tasks) throw new BuildError('No ">" line has run yet.');
      const problems: string[] = [];
      for (const key of keys) {
        const matching = tasksNamedBy(key, tasks);
        if (matching.length === 0) {
          const others = `Those that did: ${tasks.map((task) => task.key).join(', ') || 'none'}.`;
          if (!(await stage.defines(key)))
            throw new BuildError(`The build has no task ${key}, so it took no part.`, { hint: others });
          problems.push(`${key} took no part in the last command. ${others}`);
        }
        for (const task of matching) {
          if (task.status !== expected) problems.push(`The status of ${task.key} is "${task.status}".`);
        }
      }
      return problems.join('\n') || undefined;
    },
  };
}

/** A key in full names one task. With axes left out, it names each task that has the rest, in that order. */
function tasksNamedBy(key: string, tasks: readonly TaskStatus[]): TaskStatus[] {
  const exact = tasks.filter((task) => task.key === key);
  if (exact.length > 0) return exact;
  const wanted = key.split('/');
  return tasks.filter((task) => {
    const parts = task.key.split('/');
    const found = parts.slice(0, -1).reduce((count, part) => (part === wanted[count] ? count + 1 : count), 0);
    return parts.at(-1) === wanted.at(-1) && found >= wanted.length - 1;
  });
}
