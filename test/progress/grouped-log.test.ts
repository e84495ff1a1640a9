import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { GroupedLog } from '../../plugins/progress/grouped-log.ts';

function recorded(): { log: GroupedLog<string, string>; shown: string[] } {
  const shown: string[] = [];
  const log = new GroupedLog<string, string>(
    {
      write: (source, messages, opens) => shown.push(...(opens ? [`<${source}`] : []), ...messages),
      close: () => shown.push('>'),
    },
    1000,
  );
  return { log, shown };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('the first task to speak is shown at once, and the next when it has ended', () => {
  const { log, shown } = recorded();
  log.add('a', 'a1');
  log.add('b', 'b1');
  log.add('a', 'a2');
  expect(shown).toEqual(['<a', 'a1', 'a2']);
  log.end('a');
  log.add('b', 'b2');
  expect(shown).toEqual(['<a', 'a1', 'a2', '>', '<b', 'b1', 'b2']);
});

test('a task that never ends does not silence the others', () => {
  const { log, shown } = recorded();
  log.add('server', 'listening');
  log.add('b', 'b1');
  vi.advanceTimersByTime(1000);
  log.add('server', 'request');
  expect(shown).toEqual(['<server', 'listening', '>', '<b', 'b1', '>', '<server', 'request']);
});

test('however quick tasks interleave, each gets one group with all its messages in order', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('a', 'b', 'c', 'd'), { maxLength: 30 }), (turns) => {
      const { log, shown } = recorded();
      for (const [index, source] of turns.entries()) {
        log.add(source, `${source}${index}`);
        if (turns.lastIndexOf(source) === index) log.end(source);
      }
      const groups = [...new Set(turns)].map((source) =>
        [`<${source}`, ...turns.flatMap((each, index) => (each === source ? [`${source}${index}`] : [])), '>'].join(),
      );
      expect((shown.join().match(/<.*?>/g) ?? []).sort()).toEqual(groups.sort());
    }),
    { seed: 1 },
  );
});
