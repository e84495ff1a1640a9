import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { BuildError, findPackage, isInside, readManifest, RecordingReader } from 'tsbt';
import { relativePath, showPath, type Project, type TaskContext } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import type { Compilation, OverlayOptions } from '../typescript/index.ts';
import { installTool } from '../workspace/index.ts';
import { entryPointsOf } from './entry-points.ts';
import type { ApiMappings, Documentation } from './keys.ts';
import { localOrigin, type Reply, type Request } from './protocol.ts';
import { tsconfigFor } from './tsconfig.ts';

/** What a project's documentation is made from. */
export interface Subject {
  readonly name: string;
  readonly out: string;
  readonly url: string | undefined;
  readonly compilations: readonly Compilation[];
  readonly options: Readonly<Record<string, unknown>>;
  readonly mappings: ApiMappings;
  readonly overlay: OverlayOptions;
  readonly upstream: readonly (Documentation | undefined)[];
}

/** TypeDoc needs the compiler's JavaScript API, which TypeScript 7 does not have. */
const tool = { typedoc: '^0.28.20', typescript: '~6.0' };

const tsdocSchema = 'https://developer.microsoft.com/en-us/json-schemas/tsdoc/v0/tsdoc.schema.json';

/** The project's own TypeDoc, with its plugins, if that has a TypeScript that it can work with. */
function ownTypeDoc({ directory }: Project): string | undefined {
  const files = new RecordingReader();
  const folder = findPackage(files, directory, 'typedoc');
  const compiler = folder && findPackage(files, folder, 'typescript');
  const isUsable = compiler && Number.parseInt(readManifest(files, compiler)?.version ?? '') < 7;
  return isUsable ? directory : undefined;
}

function linksOf({ out, mappings, upstream }: Subject): Request['links'] {
  const siblings = upstream.flatMap((each) => {
    if (!each) return [];
    const base = each.url?.replace(/\/?$/, '/') ?? `${localOrigin}${encodeURI(relativePath(out, each.directory))}/`;
    const pages = Object.entries(each.pages).map(([name, page]) => [name, base + page]);
    return [[each.name, Object.fromEntries(pages)]];
  });
  const given = Object.entries(mappings).map(([name, urls]) => [name, typeof urls === 'string' ? { '*': urls } : urls]);
  return Object.fromEntries([...siblings, ...given]);
}

/** The work of `doc`. */
export async function generate(subject: Subject, context: TaskContext): Promise<Documentation | undefined> {
  const { project, state, host, log, exec } = context;
  const { name, out, url, options } = subject;
  const [compilation] = subject.compilations;
  const entryPoints = entryPointsOf(project, compilation?.sources ?? []);
  if (!compilation || entryPoints.length === 0) {
    return void context.report({ status: 'skipped', reason: 'the project has no sources' });
  }
  const own = ownTypeDoc(project);
  const home = own ?? (await installTool(tool, context));
  // TypeDoc looks for the tags of a project beside its `tsconfig`.
  const tsdoc = join(project.directory, 'tsdoc.json');
  const standIn = join(context.directory, 'tsdoc.json');
  if (existsSync(tsdoc)) writeFileSync(standIn, JSON.stringify({ $schema: tsdocSchema, extends: [tsdoc] }));
  else rmSync(standIn, { force: true });
  const request: Request = {
    typedoc: createRequire(join(home, 'package.json')).resolve('typedoc'),
    out: state.build.createTargetFolder(out),
    tsconfig: { file: join(context.directory, 'tsconfig.json'), contents: tsconfigFor(compilation, project) },
    reply: join(context.directory, 'reply.json'),
    // The project's own compiler has had the last word on errors.
    overrides: { skipErrorChecking: true, logLevel: 'Warn', ...options },
    defaults: { name, entryPoints: entryPoints.map((path) => path.replace(/[*?()[\]{}]/g, '[$&]')) },
    links: linksOf(subject),
  };
  const program = fileURLToPath(new URL('typedoc-process.js', import.meta.url));
  const run = { input: JSON.stringify(request), env: subject.overlay.envVars, quiet: true, allowFailure: true };
  const { exitCode, stdout, stderr } = await exec(process.execPath, [...subject.overlay.nodeOptions, program], run);
  const said = stripVTControlCharacters(stdout + stderr).trim();
  if (exitCode !== 0) throw new BuildError('TypeDoc failed.', { hint: said });
  if (said !== '') log.warn(said.replaceAll(/^\[warning\] /gm, ''));
  const { pages, read }: Reply = JSON.parse(readFileSync(request.reply, 'utf8'));
  // The installed packages count through the project's dependencyFingerprint.
  const isSource = (path: string): boolean =>
    !/[\\/]node_modules[\\/]/.test(path) && !isInside(context.directory, path);
  taskCache(context).read(read.map((path) => resolve(project.directory, path)).filter(isSource));
  log.info(`Wrote ${showPath(join(out, 'index.html'), host.cwd)}.`);
  return { directory: out, name, url, pages };
}
