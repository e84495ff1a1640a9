import { list } from 'tar';

/** The files of a tarball by path, without the leading `package/`. */
export function readTarball(file: string) {
  const entries: Record<string, { mode: number | undefined; text: string }> = {};
  list({
    file,
    sync: true,
    onReadEntry(entry) {
      const found = (entries[entry.path.replace(/^package\//, '')] = { mode: entry.mode, text: '' });
      entry.on('data', (chunk) => (found.text += chunk));
    },
  });
  return entries;
}

/** The `package.json` in a tarball. */
export function packedManifest(file: string) {
  return JSON.parse(readTarball(file)['package.json']!.text);
}
