#!/usr/bin/env node
// Times tsbt beside `tsc -b` and Turborepo on generated workspaces, and prints the ratios against their targets.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Bench, cellsOf } from './bench.mjs';
import { steps as compileSteps } from './compile-steps.mjs';
import { steps as remoteSteps } from './remote-steps.mjs';
import { steps as scaleSteps } from './scale-steps.mjs';
import { steps as testSteps } from './test-steps.mjs';

const steps = { ...compileSteps, ...testSteps, ...scaleSteps, ...remoteSteps };

const usage = `usage: npm run bench -- [options] [step ...]

Steps, by default all: ${Object.keys(steps).join(', ')}

  --repetitions N       how often each command is timed (7); the median counts
  --slow-repetitions N  the same for commands that take half a minute or more (1)
  --packages N          the size of the workspace (100)
  --work FOLDER         keep the workspaces here, and use them again; by default a temporary folder
  --no-turbo            leave out Turborepo, and the targets that are set against it
  --json FILE           also write the results here

The exit status is 1 if a target is missed.`;

function refuse(message) {
  console.error(`${message}\n\n${usage}`);
  process.exit(2);
}

function readArguments() {
  const text = (value) => ({ type: 'string', ...(value && { default: value }) });
  const numbers = { repetitions: text('7'), 'slow-repetitions': text('1'), packages: text('100') };
  const options = {
    ...numbers,
    work: text(),
    json: text(),
    'no-turbo': { type: 'boolean' },
    help: { type: 'boolean' },
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    for (const name of Object.keys(numbers))
      if (!/^[1-9]\d*$/.test(values[name])) refuse(`--${name} takes a number above 0.`);
    for (const name of positionals) if (!Object.hasOwn(steps, name)) refuse(`There is no step named ${name}.`);
    return { values, chosen: positionals.length > 0 ? positionals : Object.keys(steps) };
  } catch (error) {
    return refuse(error.message);
  }
}

function table(rows) {
  const cells = [['Step', 'tsbt', 'Beside', 'Ratio', 'At most', 'Verdict'], ...rows.map(cellsOf)];
  const widths = cells[0].map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  cells.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  return cells.map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`).join('\n');
}

const { values, chosen } = readArguments();
if (values.help) {
  console.log(usage);
  process.exit(0);
}
const fromUser = (path) => resolve(process.env.INIT_CWD ?? '.', path);
const work = values.work ? fromUser(values.work) : mkdtempSync(join(tmpdir(), 'tsbt-bench-'));
mkdirSync(work, { recursive: true });
const bench = new Bench({
  work: realpathSync(work),
  repetitions: Number(values.repetitions),
  slowRepetitions: Number(values['slow-repetitions']),
  packages: Number(values.packages),
  withTurbo: !values['no-turbo'],
});
try {
  for (const name of chosen) {
    await steps[name](bench).catch((error) => {
      console.error(error.message);
      bench.check(name, 'the step failed');
    });
  }
} finally {
  bench.close();
  if (!values.work) rmSync(work, { recursive: true, force: true });
}

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, Node.js ${process.versions.node}`;
console.log(`\n${bench.packages} packages, medians of ${bench.repetitions}; ${machine}\n\n${table(bench.rows)}`);
if (values.json)
  writeFileSync(fromUser(values.json), `${JSON.stringify({ machine, rows: bench.rows }, undefined, 2)}\n`);
process.exitCode = bench.rows.some(({ holds }) => holds === false) ? 1 : 0;
