// The client loads this file. It is CommonJS, as the client is, and imports nothing of the kernel.
import { join, resolve } from 'node:path';
import { unescape } from 'node:querystring';

/** A copy of tsbt, as a build or a plugin names it. */
export interface Release {
  readonly kind: 'version' | 'url' | 'tarball' | 'folder';
  /** The version, the URL or the absolute path. */
  readonly value: string;
}

/** The `tsbt.version` of a build, as it is written. */
export interface Pin {
  readonly text: string;
  /** The folder that a path is relative to. */
  readonly base: string;
  readonly position: { readonly file: string; readonly line: number };
}

/** Where the build in a folder would pin tsbt. */
export const pinFileIn = (folder: string): string => join(folder, 'project', 'build.properties');

/** What a text names, if it is an exact version, a URL, or a path that cannot be taken for a range or a tag. */
export function readRelease(text: string, base: string): Release | undefined {
  const version = /^v?(\d+\.\d+\.\d+(?:-[\w.-]+)?)(?:\+[\w.-]+)?$/.exec(text)?.[1];
  if (/^https?:\/\//.test(text)) return { kind: 'url', value: text };
  const path = text.startsWith('file://') ? unescape(text.slice('file://'.length)) : text.replace(/^file:/, '');
  if (/\.(tgz|tar|tar\.gz)$/.test(path)) return { kind: 'tarball', value: resolve(base, path) };
  if (version !== undefined) return { kind: 'version', value: version };
  const isPath = path !== text || /^\.\.?$/.test(path) || /^(\w:)?[^:]*[/\\]/.test(path);
  return isPath ? { kind: 'folder', value: resolve(base, path) } : undefined;
}

/** The pin in the text of a folder's `build.properties`. Of several, the last counts, as in any properties file. */
export function findPin(properties: string, base: string): Pin | undefined {
  const pins = properties.split(/\r\n?|\n/).flatMap((line, index) => {
    const text = /^tsbt\.version(?:\s*[=:]|\s|$)(.*)/.exec(line.trim())?.[1]?.trim();
    return text === undefined ? [] : { text, base, position: { file: pinFileIn(base), line: index + 1 } };
  });
  return pins.at(-1);
}
