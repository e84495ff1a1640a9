import { Pipeline, type PipelineSource, type ProgramOptions } from './pipeline.ts';

export type { Pipeline, PipelineSource, ProgramOptions } from './pipeline.ts';

/** A program to run in a task, by itself or joined with others. No shell is used, so each argument arrives as it is. */
export function program(command: string, args: readonly string[] = [], options: ProgramOptions = {}): Pipeline {
  return new Pipeline({ type: 'program', command, args, options });
}

/** The contents of files, URLs and texts, one after another, to pipe into a program or to write to a file. */
export function cat(...sources: PipelineSource[]): Pipeline {
  return new Pipeline({ type: 'cat', sources });
}
