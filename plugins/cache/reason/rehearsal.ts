import { join } from 'node:path';
import {
  BuildError,
  createExec,
  createLogger,
  fileNameFor,
  target,
  type Node,
  type Report,
  type State,
  type TaskContext,
} from 'tsbt';
import { projectOf } from '../subject.ts';

/** The context in which a `readOnly` task is run for a prediction: it shows nothing, and gets no terminal. */
export function rehearsalContext(state: State, node: Node, report: (report: Report) => void): TaskContext {
  const { build, host, options, signal } = state;
  const project = projectOf(build, node);
  const log = createLogger((_, message) => state.log.debug(message));
  const refuse = (): never => {
    throw new BuildError('It needs the terminal.');
  };
  const { scope, key } = node.owner;
  const wide = scope.project === project.id ? undefined : scope.project;
  const name = [wide, scope.configuration?.name, scope.task?.name, key.namespace, key.name].filter(Boolean).join('.');
  const directory = join(
    String(build.graph.find({ project: project.id }, target.info)?.value),
    'tasks',
    fileNameFor(name),
  );
  const exec = createExec({
    host: { env: host.env, runInForeground: refuse },
    directory: project.directory,
    log,
    signal,
  });
  return { log, signal, directory, exec, report, withTerminal: refuse, project, host, options, state };
}
