import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { BuildError, didYouMean } from 'tsbt';

/** One `<group>/<name>` folder. */
export interface ScriptedTest {
  readonly group: string;
  readonly name: string;
  /** `group/name`, as it is typed and shown. */
  readonly id: string;
  readonly directory: string;
}

/** Lists the tests under `root`, in the same order on every machine. */
export function findTests(root: string): ScriptedTest[] {
  return subfolders(root).flatMap((group) =>
    subfolders(join(root, group)).map((name) => ({
      group,
      name,
      id: `${group}/${name}`,
      directory: join(root, group, name),
    })),
  );
}

function subfolders(parent: string): string[] {
  if (!existsSync(parent)) return [];
  return readdirSync(parent)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .filter((name) => statSync(join(parent, name), { throwIfNoEntry: false })?.isDirectory())
    .sort();
}

/** Picks the tests that `patterns` name, or all for none. A pattern that names nothing is an error. */
export function selectTests(tests: readonly ScriptedTest[], patterns: readonly string[]): ScriptedTest[] {
  if (tests.length === 0) {
    throw new BuildError('There are no scripted tests.', {
      hint: 'A test is a folder scripted-tests/<group>/<name>/ that holds a build and a script named "test".',
    });
  }
  if (patterns.length === 0) return [...tests];
  const chosen = new Set(patterns.flatMap((pattern) => testsNamedBy(pattern, tests)));
  return tests.filter((test) => chosen.has(test));
}

function testsNamedBy(pattern: string, tests: readonly ScriptedTest[]): ScriptedTest[] {
  const paging = /^(.*\*)(\d+)of(\d+)$/.exec(pattern);
  const glob = (paging?.[1] ?? pattern).replace(/^(\.\/)?scripted-tests\/(?=.)/, '').replace(/\/$/, '');
  const whole = glob.includes('/') ? glob : `${glob}/*`;
  const matches = picomatch(whole);
  const found = tests.filter((test) => test.id === whole || matches(test.id));
  if (found.length === 0) {
    const groups = [...new Set(tests.map((test) => test.group))];
    const sameName = tests.find((test) => test.name === glob);
    const candidates = [...tests.map((test) => test.id), ...groups.map((group) => `${group}/*`)];
    throw new BuildError(`No scripted test matches "${pattern}".`, {
      hint: sameName
        ? `Did you mean ${sameName.id}?`
        : (didYouMean(whole, candidates) ?? `The groups are: ${groups.join(', ')}.`),
    });
  }
  return paging ? pageOf(found, Number(paging[2]), Number(paging[3]), pattern) : found;
}

/** Pages differ in length by one at most, and together hold each test once. */
function pageOf(tests: readonly ScriptedTest[], page: number, pages: number, pattern: string): ScriptedTest[] {
  if (page < 1 || page > pages) {
    throw new BuildError(`"${pattern}" asks for page ${page} of ${pages}.`, {
      hint: 'Pages count from 1, as in group/*1of3.',
    });
  }
  if (page > tests.length) {
    throw new BuildError(`"${pattern}" is an empty page: there are fewer tests (${tests.length}) than pages.`, {
      hint: 'Use fewer pages.',
    });
  }
  return tests.filter((_, index) => index % pages === page - 1);
}
