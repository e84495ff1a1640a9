import { join } from 'node:path';
import { BuildError, installation, type TaskContext, withoutSecrets } from 'tsbt';
import { installTsbt } from '../launcher/index.ts';
import type { Outcome } from './outcome.ts';
import { selectTests } from './selection.ts';
import { runSuite } from './suite.ts';

/** The values of the inputs of `scripted`. */
export interface ScriptedInputs {
  readonly patterns: readonly string[];
  /** The folders of the other projects whose tests the command runs. */
  readonly others: readonly string[];
  /** The plugin under test, if the project is one. */
  readonly tarball: string | undefined;
  /** The tsbt to test against: a version, a tarball or a folder. */
  readonly release: string | undefined;
  readonly target: string;
  readonly bufferLog: boolean;
  readonly instances: number;
  readonly batch: boolean;
  readonly nodeOptions: readonly string[];
  readonly timeoutSeconds: number;
}

/** The body of `scripted`. `onEnd` hears how each test ended. */
export async function runScripted(
  inputs: ScriptedInputs,
  context: TaskContext,
  onEnd: (status: Outcome['status']) => void,
): Promise<void> {
  const { project, options, state } = context;
  const instances = Number(options.value('concurrency') ?? inputs.instances);
  if (!(instances >= 1)) throw new BuildError(`scriptedParallelInstances must be 1 or more, not ${inputs.instances}.`);
  if (!(inputs.timeoutSeconds > 0))
    throw new BuildError(`scriptedTimeout must be over 0, not ${inputs.timeoutSeconds}.`);
  const suite = {
    ...inputs,
    tests: selectTests(project.directory, inputs.patterns, inputs.others),
    project: project.directory,
    hide: (text: string) => withoutSecrets(state.invocation, text),
    reports: state.build.createTargetFolder(join(inputs.target, 'test-reports')),
    instances,
    bufferLog: inputs.bufferLog && !options.has('debug'),
    failFast: options.has('fail-fast'),
    onEnd,
  };
  if (suite.tests.length === 0)
    return context.report({ status: 'skipped', reason: 'the named tests are in other projects' });
  const { release = installation.version } = inputs;
  const isRunning = release === installation.version;
  const tsbt = isRunning ? installation.directory : await installTsbt(release, project.directory, context);
  await runSuite({ ...suite, tsbt }, context);
}
