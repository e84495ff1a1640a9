import fc from 'fast-check';
import semver from 'semver';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { breakCycles, edgeKinds } from '../../plugins/workspace/graph.ts';
import { parsePlainYaml } from '../../toolkit/package-managers/plain-yaml.ts';
import { meetsRange } from '../../plugins/workspace/ranges.ts';

const seeded = { seed: 20_240_601, numRuns: 2000 };

test('simple ranges are decided as semver decides them', () => {
  const numbers = (least: number) =>
    fc.array(fc.nat(2), { minLength: least, maxLength: 3 }).map((all) => all.join('.'));
  const property = fc.property(numbers(3), fc.constantFrom('', '^', '~', '>='), numbers(1), (version, sign, base) => {
    expect(meetsRange(version, sign + base)).toBe(semver.satisfies(version, sign + base));
  });
  fc.assert(property, seeded);
});

test('whatever the quick YAML reader accepts, it reads as the library does', () => {
  const scalar = fc.constantFrom(
    'a',
    'b',
    'p/*',
    "'!x'",
    '"y z"',
    '^1.10',
    'w:*',
    '>=1 <2',
    'a #c',
    'a: b',
    '[a]',
    '~',
    '*a',
    '',
  );
  const line = fc
    .tuple(fc.constantFrom('', '', '  ', '    '), fc.constantFrom('- ', 'k: ', 'j: ', 'k:', "'@s/n': ", '# '), scalar)
    .map((parts) => parts.join(''));
  let accepted = 0;
  const property = fc.property(fc.array(line, { minLength: 1, maxLength: 4 }), (lines) => {
    const value = parsePlainYaml(lines.join('\n'));
    if (value === undefined) return;
    accepted++;
    expect(value).toEqual(parse(lines.join('\n'), { schema: 'failsafe' }));
  });
  fc.assert(property, seeded);
  expect(accepted).toBeGreaterThan(100);
});

test('the edges that are kept have no cycle, and each of the others would close one', () => {
  const node = fc.constantFrom('a', 'b', 'c', 'd', 'e');
  const edge = fc
    .record({ from: node, to: node, kind: fc.constantFrom(...edgeKinds) })
    .filter(({ from, to }) => from !== to);
  const property = fc.property(fc.array(edge), (edges) => {
    const ordered = breakCycles(edges);
    const reaches = (from: string, to: string): boolean => {
      const reached = new Set([from]);
      for (const each of reached)
        for (const kept of ordered) if (kept.from === each && !kept.closes) reached.add(kept.to);
      return reached.has(to);
    };
    for (const { from, to, closes } of ordered) expect(reaches(to, from)).toBe(closes !== undefined);
  });
  fc.assert(property, { ...seeded, numRuns: 300 });
});

test('a chain of 20,000 members does not overflow the stack', () => {
  const chain = Array.from({ length: 20_000 }, (_, at) => ({ from: `${at}`, to: `${at + 1}`, kind: edgeKinds[0] }));
  expect(breakCycles(chain).filter(({ closes }) => closes)).toEqual([]);
});
