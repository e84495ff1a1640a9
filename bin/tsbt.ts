#!/usr/bin/env node
// Starting Node.js is most of what a quick command costs, so this and what it imports load nothing of the kernel.
import { callersVariable, findNesting } from '../plugins/server/nesting.ts';
import { findSite } from '../plugins/server/site.ts';
import { runInServer } from './client.ts';

const args = process.argv.slice(2);
const { env } = process;
const isOn = (value = ''): boolean => !['', '0', 'false', 'off', 'no'].includes(value.toLowerCase());

/** These neither start a server nor wait for a command in another terminal. */
function needsNoBuild(): boolean {
  const words = args.filter((argument) => !argument.startsWith('-'));
  if (words.length === 0) return args.some((argument) => /^(--help|--version|-[hvV])$/.test(argument));
  return /^new(\s|$)/.test(words[0] ?? '') || words.every((word) => ['shutdown', 'serverStatus'].includes(word));
}

function wantsServer(): boolean {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  // A debugger or a profiler is meant for the process that does the work.
  const isStudied = process.execArgv.length > 0 || /--(inspect|cpu-prof|heap-prof)/.test(env['NODE_OPTIONS'] ?? '');
  if (own.includes('--no-server') || isStudied || process.platform === 'win32') return false;
  return env['TSBT_SERVER'] ? isOn(env['TSBT_SERVER']) : !isOn(env['CI']);
}

function fail(message: string, hint: string): never {
  process.stderr.write(`error: ${message}\n       ${hint}\n`);
  return process.exit(1);
}

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    return fail('The current folder no longer exists.', 'Change to one that does.');
  }
}

const cwd = workingFolder();
const site = needsNoBuild() ? undefined : findSite(cwd, env);
if (site) {
  const { level, isEndless, callers } = findNesting(site, args);
  if (isEndless) {
    fail(`tsbt ${args.join(' ')} calls itself without end.`, 'A script or task that it runs starts it again.');
  }
  env[callersVariable] = callers;
  if (level === 0 && wantsServer()) await runInServer(site, args);
  const [{ runInThisProcess }, { runInTurn }] = await Promise.all([
    import('tsbt'),
    import('../plugins/server/invocation.ts'),
  ]);
  await runInThisProcess(args, (_, host, start) =>
    runInTurn(args, host, { ...start, site, level, clientPid: process.pid }),
  );
} else {
  await (await import('tsbt')).runInThisProcess(args);
}
