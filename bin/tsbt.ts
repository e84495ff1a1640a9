#!/usr/bin/env node
// Starting Node.js is most of what a quick command costs. So the client loads nothing of the kernel, and is CommonJS:
// the loader of ES modules would take longer to start than all the rest of it.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { holderOf } from '../plugins/server/claim.cts';
import { callersVariable, findNesting, turnName } from '../plugins/server/nesting.cts';
import { findSite, guessRoot, homeOf } from '../plugins/server/site.cts';
import { findScriptCall } from '../plugins/single-file/recognition.cts';
import { runInServer } from './client.ts';

const args = process.argv.slice(2);
const words = args.filter((argument) => !argument.startsWith('-'));
const { env } = process;
const isOn = (value = ''): boolean => !['', '0', 'false', 'off', 'no'].includes(value.toLowerCase());

/** These neither start a server nor wait for a command in another terminal. */
function needsNoBuild(): boolean {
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

/** The folders that may pin or hold another tsbt, nearest first. Most builds have none, and pay only for this look. */
function foldersThatChoose(cwd: string, root: string): string[] {
  const chooses = existsSync(`${cwd}/project/build.properties`) || existsSync(`${cwd}/node_modules/tsbt`);
  const above = cwd === root || cwd === dirname(cwd) ? [] : foldersThatChoose(dirname(cwd), root);
  return chooses ? [cwd, ...above] : above;
}

async function main(): Promise<void> {
  const cwd = workingFolder();
  // A single-file script is no part of any build, wherever it is started.
  const script = findScriptCall(args);
  if (script) {
    const { runScript } = await import('../plugins/single-file/runner.ts');
    const found = { file: script.file, home: homeOf(cwd, env) };
    return runScript(found, script.args, async (source) =>
      (await import('./fetching.mts')).installForScript(found, source, script.flags),
    );
  }
  const found = needsNoBuild() ? undefined : findSite(cwd, env);
  // A new project is no part of the build that it is made in.
  const mayHandOver = isOn(env['TSBT_LAUNCHER'] || 'on') && !/^new(\s|$)/.test(words[0] ?? '');
  const choosers = mayHandOver ? foldersThatChoose(cwd, found?.root ?? guessRoot(cwd)) : [];
  if (choosers.length > 0) {
    const { handOver }: typeof import('./handover.ts') = require('./handover.js');
    if (await handOver(choosers, cwd, args)) return;
  }
  // Tab must not hang while another terminal is at work.
  const site =
    found && /^completions(\s|$)/.test(words[0] ?? '') && holderOf(found.folder, turnName(found, 0))
      ? undefined
      : found;
  const nesting = site && findNesting(site, args);
  if (nesting?.isEndless) {
    fail(`tsbt ${args.join(' ')} calls itself without end.`, 'A script or task that it runs starts it again.');
  }
  if (nesting) env[callersVariable] = nesting.callers;
  if (site && nesting?.level === 0 && wantsServer()) await runInServer(site, args);
  const { runWithoutServer } = await import('../plugins/server/invocation.ts');
  await runWithoutServer(args, site, nesting?.level ?? 0);
}

void main();
