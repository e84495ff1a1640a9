import { join } from 'node:path';
import type { AnyValues, Recipe, TaskOptions } from '../definition/recipe.ts';
import type { Position } from '../error/position.ts';
import type { Node } from '../graph/node.ts';
import { createExec, type Exec } from '../host/exec.ts';
import { childController } from '../host/host.ts';
import type { TaskStatus } from '../host/invocation.ts';
import { createLogger } from '../host/log.ts';
import { target } from '../key/kernel-keys.ts';
import { defaultTarget, fileNameFor, type Project } from '../project/project.ts';
import { noteEnvFiles } from './env-files.ts';
import type { Run, RunningTask } from './run.ts';
import type { Scheduler } from './scheduler.ts';
import type { TaskContext } from './task-context.ts';

/** The recipe of a task with a body. */
export type BodyRecipe = Extract<Recipe, { type: 'task' }>;

function createDirectory({ run, node, project }: RunningTask): string {
  const { build } = run.state;
  const { scope, key } = node.owner;
  const base =
    build.graph.find({ project: project.id }, target.info)?.value ?? defaultTarget(build.targetRoot, project.id);
  const wide = scope.project === project.id ? undefined : scope.project;
  const name = [wide, scope.configuration?.name, scope.task?.name, key.namespace, key.name].filter(Boolean).join('.');
  return build.createTargetFolder(join(String(base), 'tasks', fileNameFor(name)));
}

/** A task with a body, from when its inputs have ended. */
export class TaskInRun implements RunningTask {
  readonly run: Run;
  readonly node: Node;
  readonly key: string;
  readonly project: Project;
  readonly position: Position;
  readonly options: TaskOptions;
  readonly values: AnyValues;
  status: TaskStatus = 'ran';
  reason: string | undefined;
  /** Its place under the restrictions, while it runs. */
  place: { readonly scheduler: Scheduler; release(): void } | undefined;
  /** The run's, unless `failOn` has added to it. */
  signal: AbortSignal;
  /** How far its body has got. One that is skipped or restored never starts, and logs nothing new. */
  body: 'unstarted' | 'silent' | 'has logged' = 'unstarted';
  #context: TaskContext | undefined;

  constructor(run: Run, node: Node, recipe: BodyRecipe, values: AnyValues) {
    const { build } = run.state;
    this.run = run;
    this.node = node;
    this.key = node.label;
    this.project = build.findProject(node.owner.scope.project) ?? build.rootProject;
    this.position = recipe.position;
    this.options = recipe.options;
    this.values = values;
    this.signal = run.signal;
  }

  get context(): TaskContext {
    return (this.#context ??= this.#createContext());
  }

  async whileAway<T>(wait: () => Promise<T>): Promise<T> {
    const { place } = this;
    const { tags } = this.options;
    // A task that takes no place would only pay for the queue.
    if (!place || (tags?.['all'] === 0 && Object.keys(tags).length === 1)) return wait();
    this.place = undefined;
    place.release();
    try {
      return await wait();
    } finally {
      // After an interrupt it may have been left behind, and nothing would give the place back.
      if (!this.run.signal.aborted) this.place = { ...place, release: await place.scheduler.acquire(tags) };
      this.run.signal.throwIfAborted();
    }
  }

  failOn(signal: AbortSignal): void {
    const controller = childController(this.signal);
    if (signal.aborted) controller.abort(signal.reason);
    signal.addEventListener('abort', () => controller.abort(signal.reason), { once: true, signal: controller.signal });
    this.signal = controller.signal;
  }

  #createContext(): TaskContext {
    const { project, run } = this;
    const { state } = run;
    const { host, options } = state;
    const log = createLogger((level, message) => {
      if (this.body === 'silent') {
        this.body = 'has logged';
        noteEnvFiles(state, project);
      }
      state.writeLog(level, message, this);
    });
    const withTerminal: TaskContext['withTerminal'] = (use) => state.withTerminal(use);
    const runInForeground: typeof host.runInForeground = (request) => withTerminal(() => host.runInForeground(request));
    const ownDirectory = (): string => createDirectory(this);
    const ownSignal = (): AbortSignal => this.signal;
    const site = { host: { env: host.env, runInForeground }, directory: project.directory, log };
    const exec: Exec = (...request) => createExec({ ...site, signal: this.signal })(...request);
    return {
      log,
      get signal() {
        return ownSignal();
      },
      get directory() {
        return ownDirectory();
      },
      exec,
      report: ({ status = this.status, reason = this.reason }) => void Object.assign(this, { status, reason }),
      withTerminal,
      project,
      host,
      options,
      state,
    };
  }
}
