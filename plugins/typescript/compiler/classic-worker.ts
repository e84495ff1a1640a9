// The thread in which a TypeScript with the classic API runs. It works on one program at a time.
import { createRequire } from 'node:module';
import { dirname, resolve as resolvePath } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import type * as TypeScript from 'typescript-6';
import type { Diagnostic, Emission, Import, Output, ProgramSpec, Span } from './program.ts';
import { syntaxOf, type Syntax } from './syntax.ts';

const ts: typeof TypeScript = createRequire(import.meta.url)(String(workerData));

/** Before 5.6, `tsc` does not check declarations that it does not write. */
const checksUnwritten = !/^(4\.|5\.[0-5]\.)/.test(ts.version);
/** A syntax tree takes about thirty times the memory of its text. */
const mostKeptCharacters = 20_000_000;
/** Parsed files by path and by the options that shape them, least recently used first. */
const parsedFiles = new Map<string, TypeScript.SourceFile>();
let current: { program: TypeScript.Program; host: TypeScript.CompilerHost; errors: TypeScript.Diagnostic[] };

function createHost(options: TypeScript.CompilerOptions, spec: ProgramSpec): TypeScript.CompilerHost {
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists, directoryExists } = ts.sys;
  const overlay = new Map(Object.entries(spec.overlay).map(([path, text]) => [path.replaceAll('\\', '/'), text]));
  const shape = JSON.stringify(options);
  host.getCurrentDirectory = () => dirname(spec.configFile);
  host.readFile = (path) => overlay.get(path) ?? readFile(path);
  host.fileExists = (path) => overlay.has(path) || fileExists(path);
  host.directoryExists = (path) =>
    directoryExists(path) || [...overlay.keys()].some((each) => each.startsWith(`${path}/`));
  host.getSourceFile = (path, version) => {
    const text = host.readFile(path);
    if (text === undefined) return undefined;
    const how = typeof version === 'object' ? version : { languageVersion: version };
    // As in `tsc -b`, projects share declaration files whatever their other options.
    const key = `${path}\0${how.languageVersion}\0${how.impliedNodeFormat}\0${/\.d\.[cm]?ts$/.test(path) ? '' : shape}`;
    const known = parsedFiles.get(key);
    const file = known?.text === text ? known : ts.createSourceFile(path, text, version);
    parsedFiles.delete(key);
    parsedFiles.set(key, file);
    return file;
  };
  // Versions before 5.3 have no such mode.
  host.jsDocParsingMode = ts.JSDocParsingMode?.ParseForTypeErrors;
  return host;
}

function forgetOldFiles(inUse: number): void {
  let characters = [...parsedFiles.values()].reduce((sum, { text }) => sum + text.length, 0);
  for (const [key, { text }] of parsedFiles) {
    if (characters <= mostKeptCharacters || parsedFiles.size <= inUse) return;
    characters -= text.length;
    parsedFiles.delete(key);
  }
}

function spanOf({ file, start = 0, length = 0 }: TypeScript.DiagnosticRelatedInformation): Span | undefined {
  if (!file) return undefined;
  const { line, character } = file.getLineAndCharacterOfPosition(start);
  return { file: resolvePath(file.fileName), line, column: character, length };
}

function convert(found: readonly TypeScript.Diagnostic[]): Diagnostic[] {
  const textOf = ({ messageText }: TypeScript.DiagnosticRelatedInformation): string =>
    ts.flattenDiagnosticMessageText(messageText, '\n');
  return found.map((each) => ({
    code: each.code,
    isError: each.category === ts.DiagnosticCategory.Error,
    text: textOf(each),
    span: spanOf(each),
    related: each.relatedInformation?.map((other) => ({ text: textOf(other), span: spanOf(other) })),
  }));
}

function collectInto(outputs: Output[]): TypeScript.WriteFileCallback {
  return (path, text, hasMark, _onError, sources) => {
    const source = sources?.length === 1 && !current.program.getCompilerOptions().outFile ? sources[0] : undefined;
    if (path.endsWith('.tsbuildinfo')) return;
    outputs.push({
      path: resolvePath(path),
      text: hasMark ? `\uFEFF${text}` : text,
      source: source && resolvePath(source.fileName),
    });
  };
}

function sourceFiles(paths: readonly string[]): TypeScript.SourceFile[] {
  return paths.flatMap((path) => current.program.getSourceFile(path) ?? []);
}

/** `undefined` stands for all the files. */
type Selection = readonly (TypeScript.SourceFile | undefined)[];

function compile(checked: Selection, emitted: Selection): Emission {
  const { program, errors } = current;
  const { noEmit, declaration, composite } = program.getCompilerOptions();
  const syntactic = checked.flatMap((file) => program.getSyntacticDiagnostics(file));
  const semantic = checked.flatMap((file) => program.getSemanticDiagnostics(file));
  const outputs: Output[] = [];
  const ofDeclarations = noEmit
    ? checked.flatMap((file) =>
        checksUnwritten && (declaration ?? composite) ? program.getDeclarationDiagnostics(file) : [],
      )
    : emitted.flatMap((file) => program.emit(file, collectInto(outputs)).diagnostics);
  const findings = {
    configuration: convert(errors),
    general: convert([...program.getOptionsDiagnostics(), ...program.getGlobalDiagnostics()]),
    syntactic: convert(syntactic),
    semantic: convert(semantic),
    declaration: convert(ofDeclarations),
  };
  return { findings, outputs };
}

const methods = {
  load(spec: ProgramSpec): string[] {
    const { config, configFile, tsconfig } = spec;
    const parsed = ts.parseJsonConfigFileContent(config, ts.sys, dirname(configFile), undefined, configFile);
    const options = {
      ...parsed.options,
      configFilePath: (tsconfig ?? configFile).replaceAll('\\', '/'),
      noEmitOnError: false,
    };
    const host = createHost(options, spec);
    const { fileNames: rootNames, projectReferences, errors } = parsed;
    current = { program: ts.createProgram({ rootNames, options, host, projectReferences }), host, errors };
    const files = current.program.getSourceFiles();
    forgetOldFiles(files.length);
    return files.map(({ fileName }) => resolvePath(fileName));
  },

  compileAll: (): Emission => compile([undefined], [undefined]),

  compile: (checked: readonly string[], emitted: readonly string[]): Emission =>
    compile(sourceFiles(checked), sourceFiles(emitted)),

  declarations(files: readonly string[]): (string | undefined)[] {
    const { program } = current;
    return files.map((path) => {
      const outputs: Output[] = [];
      // The last argument, which the language service offers as `forceDtsEmit`, has it ignore the options.
      const args = [program.getSourceFile(path), collectInto(outputs), undefined, true, undefined, true];
      const { diagnostics }: TypeScript.EmitResult = Reflect.apply(program.emit, program, args);
      return diagnostics.length > 0 ? undefined : outputs.find((output) => !output.path.endsWith('.map'))?.text;
    });
  },

  parse(path: string, text: string): Syntax {
    const file = ts.createSourceFile(path, text, ts.ScriptTarget.Latest);
    return syntaxOf(file, text, ts.isExternalModule(file), ts.SyntaxKind);
  },

  resolve(imports: readonly Import[]): string[][] {
    const { program, host } = current;
    const options = program.getCompilerOptions();
    const cache = ts.createModuleResolutionCache(host.getCurrentDirectory(), host.getCanonicalFileName, options);
    return imports.map(([file, specifier]) =>
      ([undefined, ts.ModuleKind.CommonJS, ts.ModuleKind.ESNext] as const).flatMap((mode) => {
        const { resolvedModule } = ts.resolveModuleName(specifier, file, options, host, cache, undefined, mode);
        return resolvedModule ? resolvePath(resolvedModule.resolvedFileName) : [];
      }),
    );
  },
};

/** What the worker can be asked. */
export type WorkerMethods = typeof methods;

parentPort?.on('message', ({ method, args }: { method: keyof WorkerMethods; args: unknown[] }) => {
  parentPort?.postMessage(Reflect.apply(methods[method], undefined, args));
});
