// Builds dist/: it compiles and bundles in a folder apart, and then changes only the files that differ. So a tsbt that
// is running from dist/, such as one that is building itself, never finds it half made.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;
const filesIn = (folder) =>
  fs.readdirSync(folder, { recursive: true }).filter((path) => fs.statSync(join(folder, path)).isFile());

function mirror(from, to) {
  const made = new Set(filesIn(from));
  for (const path of made) {
    const [bytes, file] = [fs.readFileSync(join(from, path)), join(to, path)];
    if (fs.existsSync(file) && fs.readFileSync(file).equals(bytes)) continue;
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.writeFileSync(file, bytes);
  }
  for (const path of filesIn(to)) if (!made.has(path)) fs.rmSync(join(to, path));
}

// pnpm points it into node_modules, which an install may have emptied.
fs.mkdirSync(tmpdir(), { recursive: true });
const stage = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'tsbt-build-')));
try {
  const isSound = node('node_modules/typescript/bin/tsc', '--outDir', stage);
  // As with tsc, errors in types do not keep the output from being written.
  const isBundled = node('.ci/bundle.mjs', stage);
  if (isBundled) {
    mirror(stage, 'dist');
    // A global install is a link to this file, and must go on working.
    fs.chmodSync('dist/bin/tsbt.js', 0o755);
  }
  process.exitCode = isSound && isBundled ? 0 : 1;
} finally {
  fs.rmSync(stage, { recursive: true, force: true });
}
