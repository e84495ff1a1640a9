import { existsSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BuildError, describeError, isBuildError, readText, toError, type Environment, type Logger } from 'tsbt';
import { scriptsIn, type ScriptedTest } from './catalog.ts';
import { judgeCommand, type Judgement } from './expectation.ts';
import { LiveStage, type StageSite } from './live-stage.ts';
import type { Ending, Failure } from './outcome.ts';
import { installPlugin } from './plugin-install.ts';
import { Sandbox } from './sandbox.ts';
import { parseScript, type Statement } from './script.ts';
import { appendOutput } from './transcript.ts';

/** What the tests of one run of `scripted` share. */
export interface TestSite extends StageSite {
  /** The folder of the project whose tests these are. */
  readonly project: string;
  /** The plugin under test, if the project is one. */
  readonly tarball: string | undefined;
  /** The folder of the tsbt that runs the tests' builds. */
  readonly tsbt: string;
  readonly env: Environment;
  readonly log: Logger;
  /** Whether a test's output is held back unless it fails. */
  readonly bufferLog: boolean;
}

interface Stop extends Failure {
  /** The test is wrong, whatever the build did. */
  readonly isMistake?: boolean;
}

/** Runs one test in a copy, which is kept if it fails. Only an interrupt is thrown. */
export async function runTest(test: ScriptedTest, site: TestSite): Promise<Ending> {
  if (existsSync(join(test.directory, 'disabled'))) return { status: 'disabled' };
  let sandbox: Sandbox | undefined;
  let keeps = false;
  try {
    const file = findScript(test.directory);
    const statements = parseScript(readText(file), file);
    sandbox = new Sandbox(test.directory, site.project, site.tsbt);
    sandbox.fill();
    if (site.tarball) await installPlugin(sandbox, site.tarball);
    const stop = await runScript(test, file, statements, sandbox, site);
    site.signal.throwIfAborted();
    const isPending = basename(file).startsWith('pending');
    if (!stop) {
      const reason = `The script passes, so it is no longer pending. Rename it to "${basename(file).replace('pending', 'test')}".`;
      return isPending ? { status: 'failed', failure: { file, reason } } : { status: 'passed' };
    }
    if (isPending && !stop.isMistake) return { status: 'pending', failure: stop };
    keeps = true;
    return { status: 'failed', failure: { ...stop, keptCopy: sandbox.copy } };
  } catch (thrown) {
    site.signal.throwIfAborted();
    const position = isBuildError(thrown) ? thrown.position : undefined;
    const reason = [toError(thrown).message, isBuildError(thrown) && thrown.hint].filter(Boolean).join('\n');
    const file = position?.file.replace(sandbox?.copy ?? test.directory, () => test.directory) ?? test.directory;
    return { status: 'failed', failure: { file, line: position?.line, reason } };
  } finally {
    if (!keeps) await sandbox?.remove().catch((error) => site.log.warn(`${test.id}: ${toError(error).message}`));
  }
}

function findScript(directory: string): string {
  const [script, other] = scriptsIn(directory);
  if (!script) {
    throw new BuildError('There is no script.', { hint: 'Add a file named "test", or else "test.script".' });
  }
  if (other) throw new BuildError(`There are two scripts, "${basename(script)}" and "${basename(other)}". Keep one.`);
  return script;
}

async function runScript(
  test: ScriptedTest,
  file: string,
  statements: readonly Statement[],
  sandbox: Sandbox,
  site: TestSite,
): Promise<Stop | undefined> {
  let log = '';
  const record = (text: string): void => {
    log = appendOutput(log, text);
    if (site.bufferLog || text === '') return;
    const lines = text.replace(/\n$/, '').split(/\r?\n/);
    site.log.info(lines.map((line) => `${test.id} | ${line}`).join('\n'));
  };
  const stage = new LiveStage(sandbox, sandbox.environment(site.env), site, record);
  let current: Statement | undefined;
  const stopped = (reason: string, isMistake = false): Stop => {
    writeFileSync(sandbox.outputFile, log);
    return { file, line: current?.line, statement: current?.text, reason, output: stage.output, isMistake };
  };
  try {
    for (const [index, statement] of statements.entries()) {
      current = statement;
      record(`${statement.text}\n`);
      const { problem, warning, isMistake } = await stage.timed(() =>
        step(stage, statement, statements.slice(index + 1)),
      );
      if (warning) site.log.warn(`${test.id}, line ${statement.line}: ${warning}`);
      if (problem) return stopped(problem, isMistake);
    }
    current = undefined;
    await stage.finish();
    return undefined;
  } catch (thrown) {
    return stopped(describeError(thrown, sandbox.copy).join('\n'));
  } finally {
    await stage.stop();
  }
}

async function step(stage: LiveStage, statement: Statement, following: readonly Statement[]): Promise<Judgement> {
  if (statement.kind === 'command') return judgeCommand(statement, await stage.run(statement.command), following);
  const verdict = await statement.operation.run(stage, ...statement.args);
  if (!statement.mustFail) return { problem: verdict };
  return verdict === undefined ? { problem: 'The operation succeeded, but was expected to fail.' } : {};
}
