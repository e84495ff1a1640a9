import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, showPath, type BuildRequest } from 'tsbt';
import { checkOut, readGitUri } from './git.ts';

/** The folder for a git URL or a path. Any other scheme is left to other plugins. */
export async function resolveBuild(request: BuildRequest): Promise<string | undefined> {
  const { uri, base, files, position, host } = request;
  const source = readGitUri(uri, base);
  if (source) return checkOut(source, request);
  // One letter is a drive.
  if (/^(?!file:)[a-z][\w+.-]+:/i.test(uri)) return undefined;
  const path = uri.startsWith('file://') ? fileURLToPath(uri) : resolve(base, uri.replace(/^file:/, ''));
  const folder = files.realPath(path);
  if (folder !== undefined && statSync(folder).isDirectory()) return folder;
  throw new BuildError(`There is no folder ${showPath(path, host.cwd)}, where another build should be.`, { position });
}
