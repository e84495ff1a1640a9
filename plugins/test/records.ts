import { dirname } from 'node:path';
import { relativePath, writeAtomically, type TaskContext } from 'tsbt';
import { hashFile, hashText } from '../cache/index.ts';
import { watchFiles } from '../watch/index.ts';
import type { Earlier } from './audience.ts';
import { Evidence, type Answers } from './evidence.ts';
import type { TestFileResult, TestReads } from './framework.ts';
import type { DefinedTest } from './keys.ts';
import { Passes } from './passes.ts';
import { hasFailed } from './result-text.ts';
import { fileOf, readsByName, unreported, type Order, type Part } from './rounds.ts';
import { adapterFiles, buildCode, newObserver } from './setup.ts';
import { readResults, writeResults } from './stored-results.ts';
import { recordFile, setupDigests, type Suite } from './suite.ts';

type Place = Pick<Suite, 'target' | 'configuration'>;

/** Where a configuration's passes are kept. */
export const passesFile = (place: Place): string => recordFile('passed-tests.json', place);

/** Where the results of the runs behind those passes are kept. */
const resultsFile = (place: Place): string => recordFile('passed-results.json', place);

/** A file that is there while a test has failed on inputs on which it had passed. No stored pass of `test` holds then. */
export const doubtFile = (place: Place): string => recordFile('doubted-tests', place);

/** Adds passes and their results to a project's records, and forgets the earlier ones that `isKept` refuses. */
export function addPasses(
  place: Place,
  { earlier, passes, results }: { earlier: Passes; passes: Passes; results: readonly TestFileResult[] },
  isKept: (name: string) => boolean,
  context: TaskContext,
): void {
  context.state.build.createTargetFolder(dirname(passesFile(place)));
  earlier.keep((name) => isKept(name) && !passes.has(name));
  const stands = ({ file }: TestFileResult): boolean => earlier.has(relativePath(context.project.directory, file));
  const standing = earlier.size > 0 ? readResults(resultsFile(place), context).filter(stands) : [];
  const all = earlier.addAll(passes.toTable());
  writeResults(resultsFile(place), [...standing, ...results], all.variables(), context);
  all.write(passesFile(place));
}

/** The results behind some recorded passes. */
export function earlierResults(tests: readonly DefinedTest[], place: Place, context: TaskContext): Earlier {
  const files = new Set(tests.map((test) => fileOf(test, context)));
  let results: TestFileResult[] | undefined;
  return {
    tests,
    id: hashText([hashFile(resultsFile(place)), ...files].join('\0')),
    read: () => (results ??= readResults(resultsFile(place), context).filter(({ file }) => files.has(file))),
  };
}

const addsActions = /\bTests\.Setup\b|\bsetup\s*[:(]/;

/** What a run has shown. */
export interface Recorded {
  /** The passes of this run alone. */
  readonly passes: Passes;
  /** What the verdict of the whole rests on besides. */
  readonly answers: Answers;
}

/** Records which files of a run that began at `since` have passed, and on what that rests. */
export async function recordRun(
  suite: Suite,
  { tests, args = [] }: Order,
  parts: readonly Part[],
  since: number,
  context: TaskContext,
): Promise<Recorded> {
  const { project, state } = context;
  const reads = readsByName(parts, context);
  const hasSetup = suite.options.some((each) => 'setup' in each);
  const code: TestReads = {
    files: [...adapterFiles(state.build), ...(hasSetup ? buildCode(state.build, addsActions) : [])],
  };
  // What makes a failing test pass may be an edit to any of these.
  await watchFiles(context, () => {
    const all = new Set([...reads.values(), [code]].flat());
    return [...all].flatMap(({ modules = [], files = [] }) => [...modules, ...files]).filter(hashFile);
  });
  const digestOf = await setupDigests(suite, context);
  const observer = newObserver(context);
  const evidence = new Evidence(observer, since);
  const passes = new Passes();
  const results: TestFileResult[] = [];
  const doubted = new Set<string>();
  const missing = new Set(unreported(parts, context));
  // An error that belongs to no file may have come from any of them.
  const isUnexplained = parts.some(({ outcome }) => (outcome.errors?.length ?? 0) > 0);
  for (const test of tests) {
    const own = parts.flatMap((part) => part.results.get(fileOf(test, context)) ?? []);
    if (isUnexplained || own.some(hasFailed)) doubted.add(test.name);
    // With arguments, a file may have passed only in part.
    if (doubted.has(test.name) || missing.has(test) || args.length > 0) continue;
    const answers = evidence.answersFor([...(reads.get(test.name) ?? []), code], project.directory);
    passes.add(test.name, digestOf(test), answers);
    results.push(...own);
  }
  const earlier = Passes.read(passesFile(suite));
  const hadPassed = (test: DefinedTest): boolean =>
    doubted.has(test.name) && earlier.reasonToRun(test.name, digestOf(test), observer) === undefined;
  if (tests.some(hadPassed)) writeAtomically(doubtFile(suite), '');
  const defined = new Set(suite.defined.map(({ name }) => name));
  addPasses(suite, { earlier, passes, results }, (name) => defined.has(name) && !doubted.has(name), context);
  const ofWhole = parts.flatMap(({ outcome }) => outcome.reads ?? []);
  return { passes, answers: evidence.answersFor(ofWhole, project.directory) };
}
