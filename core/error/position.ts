import { isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A place in a file. Lines and columns count from 1. */
export interface Position {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

const kernelUrl = new URL('..', import.meta.url).href;
const kernelFolder = fileURLToPath(kernelUrl);
const kernelPosition: Position = { file: `${kernelFolder}index.js` };
const ownFolders = [kernelFolder, ...['plugins', 'toolkit', 'bin'].map((name) => join(kernelFolder, '..', name) + sep)];

/** Whether a file is part of the running tsbt: its kernel, a built-in plugin or its entry point. */
export function isBuiltInFile(file: string): boolean {
  return ownFolders.some((folder) => file.startsWith(folder));
}

let lastPath = { url: '', path: '' };

function toPath(file: string): string {
  if (!file.startsWith('file:')) return file;
  if (file !== lastPath.url) lastPath = { url: file, path: fileURLToPath(file) };
  return lastPath.path;
}

function callSites(below: () => unknown): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.stackTraceLimit = 8;
    Error.prepareStackTrace = (_, sites) => sites;
    Error.captureStackTrace(holder, below);
    return holder.stack ?? [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** The line that called into the kernel. If the kernel is at work by itself, that is no line of anybody else's. */
export function callerPosition(): Position {
  for (const site of callSites(callerPosition)) {
    const name = site.getFileName() ?? '';
    if (name.startsWith('node:') || site.isAsync()) break;
    if (name === '' || name.startsWith(kernelUrl) || name.startsWith(kernelFolder)) continue;
    return { file: toPath(name), line: site.getLineNumber() ?? undefined };
  }
  return kernelPosition;
}

/** The line that called into tsbt, for a function of a built-in plugin that is given somebody else's code. */
export function outsidePosition(): Position {
  const site = callSites(outsidePosition).find((each) => {
    const name = each.getFileName() ?? '';
    return name !== '' && !name.startsWith('node:') && !isBuiltInFile(toPath(name));
  });
  return site ? { file: toPath(site.getFileName() ?? ''), line: site.getLineNumber() ?? undefined } : kernelPosition;
}

/** The frames of an error's stack that lie in files, innermost first. */
export function stackPositions(error: Error): Position[] {
  // A path may hold brackets itself, so only a frame that ends with one has a function's name.
  const frames = (error.stack ?? '').matchAll(/^\s+at (?:.*? \((?=.*\)$)|async )?(.+?):(\d+):\d+\)?$/gm);
  return [...frames]
    .map(([, file = '', line]) => ({ file: toPath(file), line: Number(line) }))
    .filter(({ file }) => isAbsolute(file));
}

/** The innermost frame of an error that a user wrote: neither tsbt nor an installed package. */
export function userPosition(error: Error): Position | undefined {
  return stackPositions(error).find(({ file }) => !isBuiltInFile(file) && !file.includes(`${sep}node_modules${sep}`));
}

/** A path as people should see it: relative to `cwd`, unless the two share no folder. */
export function showPath(path: string, cwd: string): string {
  if (!isAbsolute(path) || path.split(sep)[1] !== cwd.split(sep)[1]) return path;
  return relative(cwd, path) || '.';
}

/** `file:line:column`, with the file relative to `cwd`. */
export function showPosition({ file, line, column }: Position, cwd: string): string {
  return [showPath(file, cwd), line, line === undefined ? undefined : column].filter(Boolean).join(':');
}
