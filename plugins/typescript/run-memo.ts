import type { TaskContext } from 'tsbt';

/** Makes a function whose answers last for one run of tasks, for what the run itself does not change. */
export function perRun<T>(answer: (key: string, context: TaskContext) => T): (key: string, context: TaskContext) => T {
  // Each run has a signal of its own.
  const runs = new WeakMap<AbortSignal, Map<string, T>>();
  return (key, context) => {
    let answers = runs.get(context.signal);
    if (!answers) runs.set(context.signal, (answers = new Map()));
    const known = answers.get(key);
    if (known !== undefined || answers.has(key)) return known as T;
    const value = answer(key, context);
    answers.set(key, value);
    return value;
  };
}
