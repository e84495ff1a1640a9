import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** Says which of the files that a manifest names its tarball lacks, and why: they were left out, or never written. */
export function describeMissingFiles(directory: string, missing: readonly string[]): string[] {
  const describe = (isOnDisk: boolean, remedy: string): string[] => {
    const paths = missing.filter((path) => existsSync(join(directory, path)) === isOnDisk);
    if (paths.length === 0) return [];
    const named = paths.length > 4 ? [...paths.slice(0, 3), `${paths.length - 3} more`] : paths;
    return [`The tarball lacks ${new Intl.ListFormat('en-GB').format(named)}, which package.json names. ${remedy}`];
  };
  return [
    ...describe(true, 'Add to "files": without it, whatever .gitignore names is left out.'),
    ...describe(false, 'The build writes no such file.'),
  ];
}
