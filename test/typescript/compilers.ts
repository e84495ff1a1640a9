import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { repository, type Rig } from '../rig.ts';

/** The folders of the compilers that tests compare with: the oldest and the newest of each kind, and the last of 5. */
export const compilers = {
  '4.7': join(repository, 'test/tools/node_modules/typescript-4'),
  '5.9': join(repository, 'node_modules/typescript-5'),
  '6': join(repository, 'node_modules/typescript-6'),
  '7': join(repository, 'node_modules/typescript'),
};
export type Version = keyof typeof compilers;

const nativeTsc = join(repository, `node_modules/@typescript/typescript-${process.platform}-${process.arch}/lib/tsc`);

/** Makes a link in a rig, with the folders that lead to it. */
export function linkTo(rig: Rig, path: string, target: string) {
  fs.mkdirSync(dirname(rig.path(path)), { recursive: true });
  fs.symlinkSync(target, rig.path(path));
}

/** Gives a rig a compiler and its `tsc`, as an install would. */
export function install(rig: Rig, version: Version) {
  linkTo(rig, 'node_modules/typescript', compilers[version]);
  linkTo(rig, 'node_modules/.bin/tsc', '../typescript/bin/tsc');
}

/** Runs a version's real command line in a folder. */
export function tsc(version: Version, cwd: string, args: string[]): { failed: boolean; output: string } {
  const ts = version === '7' ? undefined : createRequire(import.meta.url)(compilers[version]);
  if (!ts?.executeCommandLine) {
    const [program, ...first] = ts ? [process.execPath, join(compilers[version], 'bin/tsc')] : [nativeTsc];
    const { status, stdout } = spawnSync(program, [...first, ...args], { cwd, encoding: 'utf8' });
    return { failed: status !== 0, output: stdout };
  }
  // This is all that `bin/tsc` calls. In this process, it saves a second of starting each time.
  const result = { failed: false, output: '' };
  const system = {
    ...ts.sys,
    getCurrentDirectory: () => cwd,
    writeOutputIsTTY: () => false,
    write: (text: string) => void (result.output += text),
    exit: (status: number) => void (result.failed = status !== 0),
  };
  const absolute = args.map((word, index) => (args[index - 1] === '-p' || word === '.' ? join(cwd, word) : word));
  ts.executeCommandLine(system, () => {}, absolute);
  return result;
}

/** Each error as its code, with its place if that is in a source. */
export function errorsIn(output: string) {
  const found = output.matchAll(/(?:([^\s/]+\.[cm]?[jt]sx?)[(:](\d+)[,:](\d+)(?:\):| -) )?error (TS\d+)/g);
  return [...new Set([...found].map((match) => match.slice(1).join(' ').trim()))].sort();
}
