import { BuildError, childController, type Exit, type TaskContext } from 'tsbt';
import { startProgram, type ForkOptions, type Program, type StartedProgram } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import type { Service, ServiceSpec } from './definition.ts';
import { isPortOpen, portsOf, Signs } from './readiness.ts';

/** All that a service is started from. */
export interface Request {
  readonly spec: ServiceSpec;
  /** The values of the inputs that its definition names. */
  readonly values: object;
  readonly fork: ForkOptions;
  /** Its module as a program, if it has one. */
  readonly program: Program | undefined;
  /** The Node.js that the command `node` stands for. */
  readonly node: NodeInstance | undefined;
}

const defaultTimeout = 60;
/** A timer overflows beyond this, and fires at once. */
const longestTimerMs = 2 ** 31 - 1;

/** How a process ended, as words to follow its name. */
export const describeExit = ({ code, signal }: Exit): string =>
  signal ? `was killed by ${signal}` : `exited with status ${code}`;

function programOf({ spec: { command = '', args = [] }, program, node }: Request): Program {
  if (program) return { ...program, args };
  const [first, ...rest] = args;
  return node && first !== undefined
    ? { file: first, args: rest, label: command, node: { executable: node.executable, options: [] } }
    : { file: command, args };
}

/** Starts a service and waits until it is ready. If it never is, nothing of it is left running. */
export async function launch(
  request: Request,
  context: TaskContext,
): Promise<{ started: StartedProgram; value: Service }> {
  const { fork, spec } = request;
  const { ready = {}, timeout = defaultTimeout } = spec;
  for (const port of portsOf(ready)) {
    if (!(await isPortOpen(port))) continue;
    // What answers there would be taken for the service.
    throw new BuildError(`Port ${port} is in use already.`, {
      hint: 'Stop what is listening on it. If that is a job of this build, bgList shows it.',
    });
  }
  const signs = new Signs(ready);
  const options = { ...fork, envVars: { ...fork.envVars, ...spec.env } };
  const started = await startProgram(programOf(request), options, context, { onOutput: signs.hear });
  const waiting = childController(context.signal);
  const timer = setTimeout(() => waiting.abort(), Math.min(timeout * 1000, longestTimerMs));
  let exit: Exit | undefined;
  void started.exit.then((ended) => waiting.abort((exit = ended)));
  const found = await signs.wait(waiting.signal);
  clearTimeout(timer);
  waiting.release();
  const early = exit;
  if (found && !early && !context.signal.aborted) return { started, value: { pid: started.pid, ...found } };
  await started.stop();
  context.signal.throwIfAborted();
  const output = typeof fork.outputStrategy === 'object' ? signs.lastLines.join('\n') : '';
  if (early)
    throw new BuildError(`The service ${describeExit(early)} before it was ready.`, { hint: output || undefined });
  throw new BuildError(`The service is not ready after ${timeout} s: it ${signs.missing}.`, {
    hint: output || 'If it only needs longer, raise its timeout.',
  });
}
