// What a script's later runs start from. This and its readers load nothing of the kernel, which would double their time.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

/**
 * What `make` gave for the same `basis`, if that is still `isValid`; otherwise what it gives now. Each `name` has one
 * entry, so the store grows with the number of scripts and not with their edits.
 */
export async function remembered<T>(
  { home, name, basis }: { readonly home: string; readonly name: string; readonly basis: string },
  make: () => Promise<T>,
  isValid: (value: T) => boolean = () => true,
): Promise<T> {
  const file = join(home, 'scripts', 'v1', `${hashOf(name)}.json`);
  const hash = hashOf(basis);
  try {
    const entry: { hash: string; value: T } = JSON.parse(readFileSync(file, 'utf8'));
    if (entry.hash === hash && isValid(entry.value)) return entry.value;
  } catch {
    // Whatever cannot be read is made again.
  }
  const value = await make();
  try {
    const draft = `${file}.${Math.random().toString(36).slice(2)}.tmp`;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(draft, JSON.stringify({ hash, value }), { mode: 0o600 });
    renameSync(draft, file);
  } catch {
    // A home folder that cannot be written only makes each run a first one.
  }
  return value;
}
