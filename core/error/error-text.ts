import { isBuildError, toError } from './build-error.ts';
import { isBuiltInFile, showPosition, stackPositions, userPosition } from './position.ts';
import { hintForShortage } from './system-error.ts';

function innermost(error: Error): Error {
  return isBuildError(error) && error.cause instanceof Error ? innermost(error.cause) : error;
}

/** Whether an error is a fault in tsbt itself: a programming error thrown with no user's code on the stack. */
export function isBug(thrown: unknown): boolean {
  const error = toError(thrown);
  if (isBuildError(error) && error.errors.length > 0) return error.errors.some(isBug);
  const cause = innermost(error);
  if (!['TypeError', 'ReferenceError', 'RangeError'].includes(cause.name) || userPosition(cause)) return false;
  return isBuiltInFile(stackPositions(cause)[0]?.file ?? '');
}

/** One mistake in a plugin or in `projects(...)` is an error in many projects. This keeps the first of each. */
function withoutRepeats(errors: readonly Error[]): { error: Error; repeats: number }[] {
  const groups = new Map<unknown, { error: Error; repeats: number; messages: Set<string> }>();
  for (const error of errors) {
    const position = isBuildError(error) ? error.position : undefined;
    const shape = error.message.replace(/^In the plugin .*?: /, '');
    const key = position ? JSON.stringify([position, shape.replace(/\S+\/|(?<=conflict in |when\()\S+/g, '')]) : error;
    const group = groups.get(key) ?? { error, repeats: 0, messages: new Set() };
    group.repeats = group.messages.add(shape).size - 1;
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** One message for each error that `thrown` stands for. Only a bug, or `withStack`, shows a stack trace. */
export function describeError(thrown: unknown, cwd: string, withStack = false): string[] {
  const error = toError(thrown);
  const known = isBuildError(error) ? error : undefined;
  if (known?.category === 'load') {
    return withoutRepeats(known.errors).map(({ error, repeats }) => {
      const more = repeats > 0 ? [`(And ${repeats} more like it in other scopes.)`] : [];
      return [...describeError(error, cwd, withStack), ...more].join('\n');
    });
  }
  if (known?.errors.length) return known.errors.flatMap((each) => describeError(each, cwd, withStack));
  const position = known ? known.position : userPosition(error);
  const lines = [position ? `${showPosition(position, cwd)}: ${error.message}` : error.message];
  if (known?.hint) lines.push(known.hint);
  const cause = innermost(error);
  const remedy = hintForShortage(cause);
  if (remedy) lines.push(remedy);
  if (isBug(error)) lines.push('This looks like a bug in tsbt:', cause.stack ?? '');
  else if (withStack && !isBuildError(cause)) lines.push(cause.stack ?? '');
  return [lines.join('\n')];
}
