import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { BuildError, readText } from 'tsbt';
import { findInstalled, linkPackage } from './links.ts';
import type { Operation, Verdict } from './operation.ts';
import type { Sandbox } from './sandbox.ts';

/** The operations that change or check files. */
export const fileOperations: Record<string, Operation> = {
  touch: { usage: '<path>...', run: ({ sandbox }, ...paths) => touch(sandbox, paths) },
  delete: {
    usage: '<path>...',
    run: ({ sandbox }, ...paths) =>
      each(paths, (path) => rmSync(sandbox.removable(path), { recursive: true, force: true })),
  },
  mkdir: {
    usage: '<path>...',
    run: ({ sandbox }, ...paths) => each(paths, (path) => mkdirSync(sandbox.writable(path), { recursive: true })),
  },
  write: {
    usage: '<file> [line]...',
    run: ({ sandbox }, file, ...lines) =>
      each([file], () => writeFileSync(withParent(sandbox.writable(file)), lines.map((line) => `${line}\n`).join(''))),
  },
  'copy-file': { usage: '<from> <to>', run: ({ sandbox }, from, to) => each([from], () => copy(sandbox, from, to)) },
  copy: { usage: '<from>... <folder>', run: ({ sandbox }, ...args) => copyInto(sandbox, args, (path) => path) },
  'copy-flat': { usage: '<from>... <folder>', run: ({ sandbox }, ...args) => copyInto(sandbox, args, basename) },
  link: {
    usage: '<package> [path]',
    run: ({ sandbox }, name, path = name.startsWith('./') ? basename(name) : `node_modules/${name}`) => {
      const own = name.startsWith('./') ? join(sandbox.hostProject, name) : undefined;
      if (own && !existsSync(own)) throw new BuildError(`The project that runs this test has no folder ${name}.`);
      const installed = own ?? (name === 'tsbt' ? sandbox.tsbt : findInstalled(name, sandbox.hostProject));
      if (!installed) {
        throw new BuildError(`The package "${name}" is not installed in the project that runs this test.`, {
          hint: 'Add it to the devDependencies of that project.',
        });
      }
      return each([path], () => linkPackage(installed, sandbox.removable(path)));
    },
  },

  exists: {
    usage: '<path>...',
    run: ({ sandbox }, ...paths) => offenders('Not found', paths, (path) => !existsSync(sandbox.resolve(path))),
  },
  absent: {
    usage: '<path>...',
    run: ({ sandbox }, ...paths) => offenders('Present', paths, (path) => isPresent(sandbox.resolve(path))),
  },
  newer: {
    usage: '<path> <other>',
    run: ({ sandbox }, path, other) =>
      modified(existing(sandbox, path)) > modified(existing(sandbox, other))
        ? undefined
        : `${path} is not newer than ${other}.`,
  },
  'must-mirror': {
    usage: '<file> <other>',
    run: ({ sandbox }, file, other) => {
      const bytes = readFileSync(existing(sandbox, file));
      const otherBytes = readFileSync(existing(sandbox, other));
      if (bytes.equals(otherBytes)) return undefined;
      return `${file} and ${other} differ${firstDifference(bytes.toString(), otherBytes.toString())}`;
    },
  },
  contains: {
    usage: '<file> <text>...',
    validate: ([, ...words]) => (words.join('') === '' ? 'every file contains the empty text.' : undefined),
    run: ({ sandbox }, file, ...words) => {
      const content = readText(existing(sandbox, file));
      const text = words.join(' ');
      if (content.includes(text)) return undefined;
      return `${file} does not contain "${text}". It starts:\n${content.slice(0, 1000).trimEnd()}`;
    },
  },
};

/** Acts on each path. What the file system refuses is the operation's failure; a path that is out of bounds is not. */
function each(paths: readonly string[], act: (path: string) => unknown): Verdict {
  for (const path of paths) {
    try {
      act(path);
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      return `${path}: ${error.message}`;
    }
  }
  return undefined;
}

function offenders(label: string, paths: readonly string[], offends: (path: string) => boolean): Verdict {
  const found = paths.filter(offends);
  return found.length > 0 ? `${label}: ${found.join(', ')}` : undefined;
}

/** A link that leads nowhere is still in the way. */
function isPresent(path: string): boolean {
  return (
    existsSync(dirname(path)) && statSync(dirname(path)).isDirectory() && !!lstatSync(path, { throwIfNoEntry: false })
  );
}

/** A comparison with a file that is not there proves nothing either way. */
function existing(sandbox: Sandbox, path: string): string {
  const absolute = sandbox.resolve(path);
  if (!existsSync(absolute)) throw new BuildError(`${path} does not exist.`);
  return absolute;
}

function withParent(path: string): string {
  mkdirSync(dirname(path), { recursive: true });
  return path;
}

function copy(sandbox: Sandbox, from: string, to: string): void {
  cpSync(sandbox.resolve(from), sandbox.writable(to), {
    recursive: true,
    verbatimSymlinks: true,
    // A folder may be copied over one that holds links, so every destination is checked.
    filter: (_, destination) => Boolean(sandbox.writable(destination)),
  });
}

function copyInto(sandbox: Sandbox, args: readonly string[], place: (path: string) => string): Verdict {
  const folder = sandbox.resolve(args.at(-1) ?? '.');
  return each(args.slice(0, -1), (path) => copy(sandbox, path, join(folder, place(path))));
}

function modified(path: string): bigint {
  return statSync(path, { bigint: true }).mtimeNs;
}

/** A touched file is newer than all that was written before it and older than all that follows, with no `sleep`. */
async function touch(sandbox: Sandbox, paths: readonly string[]): Promise<Verdict> {
  const now = await nextTick(sandbox);
  const verdict = each(paths, (path) => {
    const file = withParent(sandbox.writable(path));
    if (!existsSync(file)) writeFileSync(file, '');
    utimesSync(file, now, now);
  });
  await nextTick(sandbox);
  return verdict;
}

/** Waits for the file system's own clock to move, since it is coarser than the process's, and reads it in seconds. */
async function nextTick(sandbox: Sandbox): Promise<number> {
  const probe = join(sandbox.root, '.clock');
  const read = (): number => {
    writeFileSync(probe, '.');
    return statSync(probe).mtimeMs / 1000;
  };
  const start = read();
  for (;;) {
    await delay(1);
    const now = read();
    if (now > start) return now;
  }
}

function firstDifference(text: string, other: string): string {
  const lines = text.split('\n');
  const otherLines = other.split('\n');
  const show = (line: string | undefined): string =>
    line === undefined ? '(the end of the file)' : JSON.stringify(line.slice(0, 200));
  for (let index = 0; index < Math.max(lines.length, otherLines.length); index++) {
    if (lines[index] !== otherLines[index]) {
      return ` at line ${index + 1}:\n${show(lines[index])}\n${show(otherLines[index])}`;
    }
  }
  return '.';
}
