// Checks the layers: the toolkit knows no build, the kernel imports no plugin, and a built-in plugin reaches a build
// only as any other would.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript-6';

/** What is wrong with one import, if anything. */
function problemWith(file, specifier) {
  const [top, plugin] = file.split('/');
  const target = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : undefined;
  if (target?.startsWith('toolkit/')) return false;
  if (top !== 'plugins') {
    const isOutside = target ? !target.startsWith(`${top}/`) : /^tsbt(\/|$)/.test(specifier);
    return (
      isOutside &&
      (top === 'core' ? 'the kernel imports only itself and the toolkit' : 'the toolkit imports only itself')
    );
  }
  if (!target) return specifier.startsWith('tsbt/') && "import another plugin's index.ts by its path";
  if (target.startsWith(`plugins/${plugin}/`) || /^plugins\/[^/]+\/index\.ts$/.test(target)) return false;
  return "a plugin imports only tsbt, the toolkit and another plugin's index.ts";
}

const root = process.argv[2] ?? '.';
const files = ['toolkit', 'core', 'plugins']
  .flatMap((top) =>
    readdirSync(`${root}/${top}`, { recursive: true }).map((path) => `${top}/${path.replaceAll('\\', '/')}`),
  )
  .filter((file) => /\.[cm]?[jt]s$/.test(file));
const problems = files.flatMap((file) =>
  ts.preProcessFile(readFileSync(`${root}/${file}`, 'utf8'), true, true).importedFiles.flatMap(({ fileName }) => {
    const problem = problemWith(file, fileName);
    return problem ? `${file} imports ${fileName}: ${problem}.` : [];
  }),
);
console.log(problems.join('\n') || `The import rules hold in ${files.length} files.`);
process.exitCode = problems.length > 0 ? 1 : 0;
