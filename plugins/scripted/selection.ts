import picomatch from 'picomatch';
import { BuildError, didYouMean } from 'tsbt';
import { findGroups, findTests, scriptsIn, type ScriptedTest } from './catalog.ts';

const layout = 'A test is a folder scripted-tests/<group>/<name>/ that holds a build and a script named "test".';

/**
 * Picks the tests of the project in `directory` that `patterns` name, or all for none. `others` are the folders of the
 * other projects that the command reaches. A pattern that names no test in any of them is an error.
 */
export function selectTests(directory: string, patterns: readonly string[], others: readonly string[]): ScriptedTest[] {
  const [misplaced] = findGroups(directory).flatMap((group) => scriptsIn(group.directory));
  if (misplaced) throw new BuildError('This test is in no group.', { position: { file: misplaced }, hint: layout });
  const own = findTests(directory);
  if (own.length === 0) throw new BuildError('There are no scripted tests.', { hint: layout });
  if (patterns.length === 0) return own;
  // Every project takes its share from one list, so that pages are the same whoever cuts them.
  const all = [directory, ...others].sort().flatMap((folder) => (folder === directory ? own : findTests(folder)));
  const chosen = new Set(patterns.flatMap((pattern) => testsNamedBy(pattern, all)));
  return own.filter((test) => chosen.has(test));
}

function testsNamedBy(pattern: string, tests: readonly ScriptedTest[]): ScriptedTest[] {
  const paging = /^(.*\*)(\d+)of(\d+)$/.exec(pattern);
  const glob = (paging?.[1] ?? pattern).replace(/^(\.\/)?scripted-tests\/(?=.)/, '').replace(/\/$/, '');
  const whole = glob.includes('/') ? glob : `${glob}/*`;
  const matches = picomatch(whole, { nonegate: true });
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
