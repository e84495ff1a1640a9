// Runs TypeDoc, in a process of its own: it brings another TypeScript, and may load the project's plugins.
import { writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { localOrigin, type Reply, type Request } from './protocol.ts';

// TypeDoc is installed on first use, so its types are not at hand. These are the parts that are used.
interface Reflection {
  readonly name: string;
  /** Before TypeDoc 0.28, which has a router for it. */
  readonly url?: string;
  readonly children?: readonly Reflection[];
  kindOf(kind: number): boolean;
}

interface Program {
  getSourceFiles(): readonly { readonly fileName: string }[];
}

interface Application {
  readonly options: {
    isSet(name: string): boolean;
    getValue(name: string): object;
    setValue(name: string, value: unknown): void;
  };
  readonly logger: { hasErrors(): boolean; hasWarnings(): boolean };
  readonly converter: { on(event: 'begin', listener: (context: { programs: readonly Program[] }) => void): void };
  readonly renderer: {
    readonly router?: { hasUrl(reflection: Reflection): boolean; getFullUrl(reflection: Reflection): string };
    on(event: 'endPage' | 'endRender', listener: (page: { url: string; contents?: string }) => void): void;
  };
  watchFile(path: string): void;
  convert(): Promise<Reflection | undefined>;
  validate(project: Reflection): void;
  generateDocs(project: Reflection, out: string): Promise<void>;
}

interface TypeDoc {
  readonly Application: { bootstrapWithPlugins(options: object): Promise<Application> };
  readonly ReflectionKind: { readonly Module: number };
  readonly TypeScript: {
    convertCompilerOptionsFromJson(options: object, base: string): { errors: readonly unknown[] };
  };
}

/** Leaves out what only a newer compiler knows, such as TypeScript 7's `checkers`. A newer edition becomes the newest. */
function writeTsconfig({ TypeScript }: TypeDoc, { file, contents }: Request['tsconfig']): void {
  const isKnown = (name: string, value: unknown): boolean =>
    TypeScript.convertCompilerOptionsFromJson({ [name]: value }, '.').errors.length === 0;
  const options = Object.entries(contents.compilerOptions).flatMap(([name, value]) => {
    if (isKnown(name, value)) return [[name, value]];
    if (name === 'target') return [[name, 'esnext']];
    if (name !== 'lib' || !Array.isArray(value)) return [];
    return [[name, value.map((each) => (isKnown(name, [each]) ? each : 'esnext'))]];
  });
  writeFileSync(file, JSON.stringify({ ...contents, compilerOptions: Object.fromEntries(options), include: [] }));
}

function configure({ options }: Application, { defaults, links }: Request): void {
  for (const [name, value] of Object.entries(defaults)) if (!options.isSet(name)) options.setValue(name, value);
  // A link to a source names the current commit, which would make every commit a change to every page.
  if (!['disableSources', 'gitRevision', 'sourceLinkTemplate'].some((name) => options.isSet(name))) {
    options.setValue('disableSources', true);
  }
  options.setValue('externalSymbolLinkMappings', { ...links, ...options.getValue('externalSymbolLinkMappings') });
}

async function generate(request: Request): Promise<Reply | undefined> {
  const typedoc: TypeDoc = await import(pathToFileURL(request.typedoc).href);
  writeTsconfig(typedoc, request.tsconfig);
  const app = await typedoc.Application.bootstrapWithPlugins({ tsconfig: request.tsconfig.file, ...request.overrides });
  const { options, logger, renderer } = app;
  configure(app, request);
  const read = new Set<string>();
  app.watchFile = (path) => void read.add(path);
  app.converter.on('begin', ({ programs }) => {
    for (const program of programs) for (const { fileName } of program.getSourceFiles()) read.add(fileName);
  });
  const project = logger.hasErrors() ? undefined : await app.convert();
  if (!project) return undefined;
  app.validate(project);

  const pages = new Map<string, string>();
  const notePages = ({ children = [] }: Reflection, prefix: string): void => {
    for (const child of children) {
      const isModule = child.kindOf(typedoc.ReflectionKind.Module);
      const url = renderer.router?.hasUrl(child) ? renderer.router.getFullUrl(child) : child.url;
      if (url && !isModule && !pages.has(prefix + child.name)) pages.set(prefix + child.name, url);
      notePages(child, isModule ? '' : `${prefix}${child.name}.`);
    }
  };
  renderer.on('endRender', () => notePages(project, ''));
  renderer.on('endPage', (page) => {
    page.contents = page.contents?.replaceAll(localOrigin, '../'.repeat(page.url.split('/').length - 1));
  });
  await app.generateDocs(project, request.out);
  const hasFailed = logger.hasErrors() || (logger.hasWarnings() && Boolean(options.getValue('treatWarningsAsErrors')));
  return hasFailed ? undefined : { pages: Object.fromEntries(pages), read: [...read] };
}

const request: Request = JSON.parse(await text(process.stdin));
const reply = await generate(request).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
});
if (reply) writeFileSync(request.reply, JSON.stringify(reply));
else process.exitCode = 1;
