import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Each file below a folder with its text, and each empty folder, but for tsbt's own and installed ones. */
export function treeOf(folder: string, prefix = ''): Record<string, string> {
  const entries = readdirSync(folder, { withFileTypes: true });
  if (entries.length === 0) return { [prefix]: '' };
  const parts = entries.map((entry) => {
    const [path, name] = [join(folder, entry.name), prefix + entry.name];
    if (name === 'target' || ['node_modules', '.git'].includes(entry.name)) return {};
    return entry.isDirectory() ? treeOf(path, `${name}/`) : { [name]: readFileSync(path, 'utf8') };
  });
  return Object.assign({}, ...parts);
}
