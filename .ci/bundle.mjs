// Joins the compiled modules in a folder into few files, since Node.js spends about a millisecond on
// each one that it loads. The kernel becomes one file, and the faces of all the plugins another. What is imported
// later, or run as a program, stays a file of its own at its own path.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, posix, relative, resolve } from 'node:path';
import { rolldown } from 'rolldown';

const dist = resolve(process.argv[2]);
const nameOf = (path) => relative(dist, path).replaceAll('\\', '/');
const scriptsIn = (folder) =>
  readdirSync(join(dist, folder), { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .map((path) => join(dist, folder, path));
const between = (file, target) => `./${posix.relative(posix.dirname(file), target)}`;

/** A module goes on seeing the URL that it had as a file, so that paths from there still hold. */
const ownUrls = {
  name: 'own-urls',
  transform: (code, id) => code.replaceAll('import.meta.url', `__urlOf(${JSON.stringify(nameOf(id))})`),
  renderChunk: (code, { fileName }) =>
    code.replaceAll(/__urlOf\("([^"]+)"\)/g, (_, name) =>
      name === fileName ? 'import.meta.url' : `new URL("${between(fileName, name)}", import.meta.url).href`,
    ),
};

/** The matches of a pattern in a module, as the paths that they name. */
const pathsIn = (file, pattern) =>
  Array.from(readFileSync(file, 'utf8').matchAll(pattern), ([, path]) => resolve(dirname(file), path));

/** A module and all that it imports at once. */
function closureOf(start) {
  const files = new Set([start]);
  for (const file of files)
    for (const path of pathsIn(file, /^(?:import|export) [^;]*?["'](\.[^'"]+\.js)["'];/gm)) files.add(path);
  return files;
}

async function bundle(entries, together = new Set()) {
  const isFile = (id) => id.startsWith('.') || isAbsolute(id);
  const commonJs = {
    name: 'common-js',
    resolveId: (id, importer) =>
      isFile(id) && id.endsWith('.cjs')
        ? { id: `__file(${nameOf(resolve(dirname(importer), id))})`, external: true }
        : null,
    renderChunk: (code, { fileName }) => code.replaceAll(/__file\((.+?)\)/g, (_, name) => between(fileName, name)),
  };
  const build = await rolldown({
    input: Object.fromEntries(entries.map((path) => [nameOf(path), path])),
    cwd: dist,
    platform: 'node',
    tsconfig: false,
    external: (id) => !isFile(id),
    preserveEntrySignatures: 'strict',
    plugins: [ownUrls, commonJs],
  });
  const { output } = await build.generate({
    dir: dist,
    entryFileNames: '[name]',
    minifyInternalExports: false,
    comments: false,
    codeSplitting: { groups: [{ name: 'faces', test: (id) => together.has(id) }] },
    // A chunk takes the place of its last module, which is in no other.
    chunkFileNames: ({ name, facadeModuleId, moduleIds }) =>
      name === 'faces'
        ? 'plugins/faces.js'
        : nameOf(facadeModuleId ?? moduleIds.findLast(isAbsolute) ?? join(dist, 'plugins', `${name}.js`)),
  });
  return output;
}

/** The client as one CommonJS file. The modules that it shares with the server also stay as they are. */
async function bundleClient(client) {
  const fromBin = (path) => between('bin/tsbt.js', nameOf(path));
  const plugin = {
    name: 'client',
    resolveId: (id, importer, { kind }) =>
      kind === 'dynamic-import' ? { id: fromBin(resolve(dirname(importer), id)), external: true } : null,
    transform: (code, id) =>
      id.endsWith('.cjs')
        ? code.replaceAll('__dirname', `require('node:path').join(__dirname, '${fromBin(dirname(id))}')`)
        : null,
  };
  const build = await rolldown({
    input: client,
    cwd: dist,
    platform: 'node',
    tsconfig: false,
    makeAbsoluteExternalsRelative: false,
    plugins: [plugin],
  });
  return (await build.generate({ dir: dist, format: 'cjs', entryFileNames: nameOf(client), comments: false })).output;
}

const modules = [...scriptsIn('core'), ...scriptsIn('plugins'), ...scriptsIn('toolkit')];
const plugins = join(dist, 'plugins/index.js');
const programs = [
  ...new Set(modules.flatMap((file) => pathsIn(file, /new URL\(\s*'([^']+\.js)',\s*import\.meta\.url/g))),
];
// One that may load a build must share the plugins' modules with it. Any other is best off without them.
const usesKernel = (program) =>
  [...closureOf(program)].some((file) => /from ["']tsbt["']/.test(readFileSync(file, 'utf8')));
const forClient = ['server/main.js', 'server/invocation.js', 'single-file/runner.js', 'single-file/header.js'].map(
  (name) => join(dist, 'plugins', name),
);
const client = join(dist, 'bin/tsbt.js');
const foreground = join(dist, 'bin/programs.mjs');
const faces = closureOf(plugins);
faces.delete(plugins);
const chunks = await Promise.all([
  bundleClient(client),
  bundle([foreground]),
  bundle([join(dist, 'core/index.js')]),
  bundle([plugins, ...forClient, ...programs.filter(usesKernel)], faces),
  ...programs.filter((program) => !usesKernel(program)).map((program) => bundle([program])),
]);

for (const file of [...modules, ...scriptsIn('bin'), foreground]) rmSync(file);
for (const { fileName, code } of chunks.flat()) writeFileSync(join(dist, fileName), code, { flag: 'wx' });
