// Node.js's hooks for a script: they find its dependencies in the home folder, and turn its TypeScript into JavaScript.
import { statSync } from 'node:fs';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Loading } from './protocol.ts';
import { readSavedText } from './saved-text.cts';
import { remembered } from './store.ts';

let script: Loading;
/** How many are under way. */
let translations = 0;

/** Takes the settings from the script's thread. */
export const initialize: InitializeHook<Loading> = (data) => void (script = data);

const isInstalled = (url: string): boolean => url.includes('/node_modules/');
const formatOf = (file: string, isMain: boolean): string => (!isMain && file.endsWith('.cts') ? 'commonjs' : 'module');
const isScript = (url: string): boolean => url === pathToFileURL(script.file).href;

/** Gives the script and the files that it imports the packages of its header, before any that lie around it. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  const { parentURL = '' } = context;
  // Node.js would read the `package.json` above it, which is no part of the script.
  if (isScript(specifier)) return { url: specifier, shortCircuit: true };
  if (!parentURL.startsWith('file:') || (isInstalled(parentURL) && !isScript(parentURL)))
    return next(specifier, context);
  const name = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
  if (script.folder !== undefined && script.names.includes(name)) {
    return next(specifier, { ...context, parentURL: pathToFileURL(join(script.folder, 'script.js')).href });
  }
  if (specifier.startsWith('.')) {
    const candidates = [
      specifier.replace(/js$/, 'ts'),
      specifier.replace(/jsx?$/, 'tsx'),
      `${specifier}.ts`,
      `${specifier}/index.ts`,
    ];
    const isThere = (path: string): boolean =>
      statSync(new URL(path, parentURL), { throwIfNoEntry: false })?.isFile() === true;
    return next((isThere(specifier) ? undefined : candidates.find(isThere)) ?? specifier, context);
  }
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!(error instanceof Error) || !error.message.startsWith('Cannot find package')) throw error;
    const message = `The script imports ${name}, which is not among its dependencies.`;
    const hint = `Name it in a comment at the top: /*** { "dependencies": { "${name}": "*" } } */`;
    throw Object.assign(error, { message, mistake: { file: fileURLToPath(parentURL), hint } });
  }
};

async function translate(source: string, file: string, isMain: boolean): Promise<string> {
  translations++;
  const esbuild = await import('esbuild');
  try {
    const { code } = await esbuild.transform(source, {
      loader: /\.[jt]sx$/.test(file) ? 'tsx' : 'ts',
      jsx: 'automatic',
      ...(formatOf(file, isMain) === 'commonjs' && { format: 'cjs', platform: 'node' }),
      target: `node${process.versions.node}`,
      sourcefile: pathToFileURL(file).href,
      sourcemap: 'inline',
      define: { 'import.meta.main': String(isMain) },
      logLevel: 'silent',
    });
    return code;
  } catch (error) {
    const [first] = error instanceof Error && 'errors' in error && Array.isArray(error.errors) ? error.errors : [];
    if (!first) throw error;
    const place = first.location ? `${file}:${first.location.line}:${first.location.column + 1}` : file;
    throw Object.assign(new SyntaxError(first.text), { mistake: { file: place } });
  } finally {
    // Its process must not be among the script's children, which the script may wait for or signal.
    if (--translations === 0) await esbuild.stop();
  }
}

/** Loads the script, whatever its name ends in, as an ES module, and the TypeScript that it imports. */
export const load: LoadHook = async (url, context, next) => {
  const isMain = isScript(url);
  if (!isMain && (isInstalled(url) || !/^file:.*\.(?:[cm]?ts|[jt]sx)$/.test(url))) return next(url, context);
  const file = fileURLToPath(url);
  const text = readSavedText(file);
  const entry = { home: script.home, name: `code ${isMain} ${file}`, basis: `${process.version}\n${text}` };
  const source = await remembered(entry, () => translate(text, file, isMain));
  return { format: formatOf(file, isMain), source, shortCircuit: true };
};
