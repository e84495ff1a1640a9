import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, fileNameFor, relativePath, showPath, writeAtomically, type TaskContext } from 'tsbt';
import type { TestRequest } from '../test/index.ts';
import type { FileCoverage } from './coverage-reporter.ts';

const collector = fileURLToPath(new URL('./coverage-collector.cjs', import.meta.url));
const reporter = new URL('./coverage-reporter.js', import.meta.url).href;

const hits = (items: readonly { count: number }[]): number => items.filter(({ count }) => count > 0).length;
const percent = (items: readonly { count: number }[]): string =>
  (items.length === 0 ? 100 : (100 * hits(items)) / items.length).toFixed(2);

/** `3-5 9` */
function uncovered({ lines }: FileCoverage): string {
  const missed = new Set(lines.filter(({ count }) => count === 0).map(({ line }) => line));
  const pieces = [...missed].map((line) =>
    !missed.has(line - 1) ? ` ${line}` : missed.has(line + 1) ? '' : `-${line}`,
  );
  return pieces.join('').trim();
}

function table(files: readonly FileCoverage[]): string {
  const total = {
    path: 'All files',
    lines: files.flatMap(({ lines }) => lines),
    branches: files.flatMap(({ branches }) => branches),
    functions: files.flatMap(({ functions }) => functions),
  };
  const figures = ({ path, lines, branches, functions }: FileCoverage): string[] => [
    path,
    ...[lines, branches, functions].map(percent),
  ];
  const heading = ['File', '% Lines', '% Branches', '% Functions', 'Uncovered lines'];
  const rows = [heading, ...files.map((file) => [...figures(file), uncovered(file)]), figures(total)];
  const width = Math.max(...rows.map(([name = '']) => name.length));
  const pad = (cell: string, index: number): string =>
    index === 0 ? cell.padEnd(width) : index < 4 ? cell.padStart(heading[index]?.length ?? 0) : cell;
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

function lcov({ path, lines, branches, functions }: FileCoverage): string {
  const named = functions.map((each, index) => ({ ...each, name: each.name || `anonymous_${index}` }));
  return [
    `SF:${path}`,
    ...named.map(({ line, name }) => `FN:${line},${name}`),
    ...named.map(({ count, name }) => `FNDA:${count},${name}`),
    `FNF:${functions.length}\nFNH:${hits(functions)}`,
    ...branches.map(({ line, count }, index) => `BRDA:${line},${index},0,${count}`),
    `BRF:${branches.length}\nBRH:${hits(branches)}`,
    ...lines.map(({ line, count }) => `DA:${line},${count}`),
    `LF:${lines.length}\nLH:${hits(lines)}\nend_of_record\n`,
  ].join('\n');
}

/** Has Node.js merge the coverage in a folder. It shows that of the project's own code, and writes it as `lcov.info`. */
export async function reportCoverage(folder: string, request: TestRequest, context: TaskContext): Promise<void> {
  const { project, state, log, host } = context;
  if (!existsSync(folder)) return log.warn('No test process lived to write its coverage.');
  const options = ['--enable-source-maps', '--experimental-test-coverage', `--test-reporter=${reporter}`];
  const { stdout } = await context.exec(request.fork.node.executable, [...options, collector], {
    env: { TSBT_COVERAGE: folder, NODE_V8_COVERAGE: undefined, NODE_OPTIONS: undefined, NODE_TEST_CONTEXT: undefined },
    quiet: true,
    label: 'Merging the coverage',
  });
  const measured: FileCoverage[] | undefined = stdout.startsWith('[') ? JSON.parse(stdout) : undefined;
  if (!measured?.every(({ lines }) => lines))
    throw new BuildError(`Node.js ${request.fork.node.version} could not report the coverage.`);
  const tests = new Set([...request.candidates, ...request.files]);
  const files = measured
    .filter(({ path }) => state.build.projectAt(path) === project && !tests.has(path) && path !== collector)
    .map((file) => ({ ...file, path: relativePath(project.directory, file.path) }));
  const report = join(project.directory, 'coverage', fileNameFor(request.group ?? ''), 'lcov.info');
  writeAtomically(report, files.map(lcov).join(''));
  log.info(`${table(files)}\nThe coverage is in ${showPath(report, host.cwd)}.`);
}
