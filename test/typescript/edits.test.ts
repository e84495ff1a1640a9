// After any sequence of edits, the outputs and the verdict equal those of a clean build.
// For a long run: SEED=7 RUNS=200 npx vitest run test/typescript/edits --testTimeout 0
import * as fs from 'node:fs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Rig } from '../rig.ts';
import { tsc } from './compilers.ts';
import { filesIn, restart, tsbt } from './resident-build.ts';
import { edited, edits, filesOf, firstModel, packages, type Edit } from './workspace-model.ts';

afterAll(restart);

function workspace(files: Record<string, string>, compiler: string) {
  const rig = new Rig(files);
  rig.link('typescript', compiler);
  for (const name of packages) fs.symlinkSync(rig.path(name), rig.path(`node_modules/${name}`), 'junction');
  return rig;
}

/** Each error as its place and code. */
function errorsIn(output: string) {
  const found = output.matchAll(/(\S+\.ts)[(:](\d+)[,:](\d+)(?:\):| -) error (TS\d+)/g);
  return [...found].map((match) => match.slice(1).join(' ')).sort();
}

/** Builds a fresh copy with `tsc` itself, up to the first package that fails. */
function buildWithTsc(rig: Rig) {
  for (const [index, name] of packages.entries()) {
    const { failed, output } = tsc('7', rig.root, ['-p', name, '--singleThreaded']);
    if (failed) return { failed, output, reached: packages.slice(0, index + 1) };
  }
  return { failed: false, output: '', reached: packages };
}

/** Builds a fresh copy with tsbt, for a version whose `tsc` takes seconds to start. */
async function buildWithTsbt(rig: Rig) {
  const { code, output, status } = await tsbt(rig, 'compile');
  return {
    failed: code !== 0,
    output,
    reached: packages.filter((name) => status[`${name}/Compile/compile`] !== 'skipped'),
  };
}

/** Writes what differs. A file keeps its modification time, so that only its content gives the edit away. */
function save(rig: Rig, before: Record<string, string>, after: Record<string, string>) {
  for (const path of Object.keys(before)) if (!(path in after)) rig.remove(path);
  for (const [path, text] of Object.entries(after).filter(([path, text]) => before[path] !== text)) {
    const earlier = fs.statSync(rig.path(path), { throwIfNoEntry: false });
    rig.write({ [path]: text });
    if (earlier) fs.utimesSync(rig.path(path), earlier.atime, earlier.mtime);
  }
}

function damage(rig: Rig, sources: Record<string, string>, { pick, deletes }: Extract<Edit, { kind: 'damage' }>) {
  const all = packages.flatMap((name) => Object.keys(filesIn(rig.path(name))).map((path) => `${name}/${path}`));
  const outputs = all.filter((path) => !(path in sources)).sort();
  const path = outputs[pick % outputs.length];
  if (deletes) rig.remove(path);
  else rig.write({ [path]: 'export const damaged = 1;\n' });
}

async function follow(steps: Edit[][], compiler: string, buildClean: typeof buildWithTsc | typeof buildWithTsbt) {
  const history = [firstModel];
  let files = filesOf(firstModel);
  const rig = workspace(files, compiler);
  try {
    for (const step of [[], ...steps]) {
      for (const edit of step) {
        history.push(edited(history, edit));
        const before = files;
        save(rig, before, (files = filesOf(history.at(-1)!)));
        if (edit.kind === 'damage') damage(rig, files, edit);
        if (edit.kind === 'restart') await restart();
      }
      const { code, output } = await tsbt(rig, 'compile');
      const copy = workspace(files, compiler);
      try {
        const clean = await buildClean(copy);
        // Edits to a workspace that is broken from the start would show little.
        if (step.length === 0) expect(clean.failed, clean.output).toBe(false);
        expect({ failed: code !== 0, errors: errorsIn(output) }, output).toEqual({
          failed: clean.failed,
          errors: errorsIn(clean.output),
        });
        for (const name of clean.reached) expect(filesIn(rig.path(name))).toEqual(filesIn(copy.path(name)));
      } finally {
        await copy.dispose();
      }
    }
  } finally {
    await rig.dispose();
  }
}

test.each([
  { compiler: 'typescript', buildClean: buildWithTsc, runs: 2, length: 16 },
  { compiler: 'typescript-6', buildClean: buildWithTsbt, runs: 1, length: 10 },
])('edits give what a clean build gives, with $compiler', async ({ compiler, buildClean, runs, length }) => {
  const steps = fc.array(fc.array(edits, { minLength: 1, maxLength: 2 }), { maxLength: length, size: 'max' });
  const property = fc.asyncProperty(fc.noBias(steps), (each) => follow(each, compiler, buildClean));
  await fc.assert(property, { seed: Number(process.env.SEED ?? 13), numRuns: Number(process.env.RUNS ?? runs) });
});
