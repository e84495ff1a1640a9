import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** What pnpm takes in place of a `package.json`, in its order. */
export const otherManifests = ['package.json5', 'package.yaml'];

const isPnpms = (folder: string, hasFile: (path: string) => boolean): boolean =>
  ['pnpm-workspace.yaml', 'pnpm-lock.yaml'].some((name) => hasFile(join(folder, name))) ||
  (folder !== dirname(folder) && isPnpms(dirname(folder), hasFile));

/** The manifest of a folder that has no `package.json`. Only pnpm reads one: elsewhere a `package.yaml` is Haskell's. */
export function findOtherManifest(directory: string, hasFile: (path: string) => boolean): string | undefined {
  const file = otherManifests.map((name) => join(directory, name)).find((path) => hasFile(path));
  return file && isPnpms(directory, hasFile) ? file : undefined;
}

/** Parses JSON5, or says what is wrong with it. */
export function parseJson5(text: string): { value: unknown } | { message: string; line: number | undefined } {
  const json5: typeof import('json5') = createRequire(import.meta.url)('json5');
  try {
    return { value: json5.parse(text) };
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const line = 'lineNumber' in error ? Number(error.lineNumber) : undefined;
    return { message: `This file is not JSON5: ${error.message.replace(/^JSON5: | at \d+:\d+$/g, '')}.`, line };
  }
}
