import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import {
  BuildError,
  Compile,
  isRecord,
  mapTask,
  Options,
  parallel,
  readText,
  relativePath,
  writeAtomically,
} from 'tsbt';
import type { Build, Project, SessionEntry, State, Task } from 'tsbt';
import { mappings, packageBin, packageManifest, type Mapping } from '../../package/index.ts';
import { compile, moduleFormat, type ModuleFormat } from '../../typescript/index.ts';
import { axesOf, listedIn, withDependencies } from '../axes.ts';
import { isContainer } from '../cell/identity.ts';
import { entryOf } from '../cell/session.ts';
import { visit } from '../cell/visit.ts';
import { currentSwitch, type Switch } from '../switch.ts';
import { isDual, targetsOf, type Fields } from './conditions.ts';
import { dualManifest, folderManifest, foldersOf, movedPath, movedTarget, type SecondFormat } from './manifest.ts';
import { withPlainImports } from './own-imports.ts';

/** A package's second format, as it has been built. */
interface Built extends SecondFormat {
  readonly project: Project;
  readonly files: readonly Mapping[];
}

/** What a cell would put in a package of its own. */
interface Contents {
  readonly manifest: Fields;
  readonly mappings: readonly Mapping[];
  /** The compiler's output folders, relative to the project. */
  readonly folders: readonly string[];
}

const formatNames = { esm: 'an ES module', cjs: 'CommonJS' };
const entriesOf = ({ exports, main, types, typings }: Fields): string[] =>
  targetsOf([exports ?? main ?? 'index.js', types, typings]).map((path) => posix.normalize(path));

/** The files of a package that its format decides: those in the folders of its entry points and of the compiler's output. */
function formatFiles({ manifest, mappings: all, folders }: Contents): Mapping[] {
  const entries = entriesOf(manifest).filter((path) => /(\.js|\.d\.ts|\/[^.]*)$/.test(path));
  const tops = new Set(
    [...entries, ...folders.map((folder) => `${folder}/`)].map((path) => /^[^/]*\//.exec(path)?.[0]),
  );
  const isBuilt = (path: string): boolean =>
    tops.has(undefined)
      ? /\.([cm]?js|d\.[cm]?ts|map|json)$/.test(path) && !path.startsWith('node_modules/')
      : tops.has(/^[^/]*\//.exec(path)?.[0]);
  // A manifest that a build has put among its output would give the folder the wrong format.
  return all.filter(([source, path]) => isBuilt(path) && !/^([^/]+\/)?package\.json$/.test(path) && existsSync(source));
}

/** A build script decides its own format, and one that takes no notice of the switch would make a broken package. */
function checkFormat({ project, format, files }: Built, manifest: Fields): void {
  const named = new Set(entriesOf(manifest));
  const wrongSyntax = format === 'cjs' ? /^(import\s+[\w{*'"]|export\s+[\w{*])/m : /^(module\.)?exports(\.\w+)? = /m;
  const isWrong = (source: string): boolean => {
    const text = readText(source);
    return (
      wrongSyntax.test(text) &&
      (format === 'esm' ? !/^(import|export)\s/m.test(text) : !text.startsWith('"use strict"'))
    );
  };
  const code = files.filter(([, path]) => path.endsWith('.js'));
  const wrong = code.find(([source, path]) => named.has(path) && isWrong(source));
  if (code.length > 0 && !wrong) return;
  const problem = wrong ? `its ${wrong[1]} is not ${formatNames[format]}` : 'its tarball would have no .js file';
  throw new BuildError(
    `${project.id} lists ${format} in crossModuleFormats, but when it is built for that, ${problem}.`,
    {
      hint:
        'Let tsbt compile it, or have its build script follow the "type" in package.json, as "module": "nodenext" does.\n' +
        'Its entry points must be .js files, and be packed.',
    },
  );
}

async function buildFormat(state: State, base: Switch, format: ModuleFormat, projects: Project[]): Promise<Built[]> {
  const values = { ...base.values, [moduleFormat.name]: format };
  const current = { ...base, values, selected: projects.map(({ id }) => id) };
  // A dry run of `publish` packs for real.
  const options = new Options(state.options.entries.filter(([name]) => name !== 'dry-run'));
  state.log.info(`+ ${moduleFormat.name}=${format}: building for the tarball${projects.length > 1 ? 's' : ''}`);
  const contents = await visit(state.with({ options }), current, (inside) => {
    const read = (project: Project): Task<Contents> =>
      mapTask(
        {
          manifest: packageManifest.in(project, Compile, packageBin),
          mappings: mappings.in(project, Compile, packageBin),
          compiled: compile.in(project, Compile).optional,
        },
        ({ compiled, ...packed }) => ({
          ...packed,
          folders: (compiled?.directories ?? []).map((folder) => relativePath(project.directory, folder) || '.'),
        }),
      );
    return inside.run(parallel(projects.flatMap(({ id }) => inside.build.findProject(id) ?? []).map(read)));
  });
  return contents.map((each, index) => {
    const files = formatFiles(each);
    const built = { project: projects[index]!, format, files, paths: files.map(([, path]) => path) };
    checkFormat(built, each.manifest);
    return built;
  });
}

/** The mappings of a second format. The files that it needs besides the cell's are written in `directory`. */
function mappingsOf(built: Built, manifest: Fields, directory: string): Mapping[] {
  const written = (path: string, text: string): Mapping => {
    const file = join(directory, path);
    if (!existsSync(file) || readText(file) !== text) writeAtomically(file, text);
    return [file, path];
  };
  const { imports, ...others } = manifest;
  let keepsImports = false;
  const files = built.files.map(([source, original]): Mapping => {
    const path = movedPath(original, built);
    if (!isRecord(imports) || !/\.([cm]?js|d\.[cm]?ts)$/.test(path)) return [source, path];
    const before = readText(source);
    const { text, needsImports } = withPlainImports(before, path, imports, (target) => movedTarget(target, built));
    keepsImports ||= needsImports;
    return text === before ? [source, path] : written(path, text);
  });
  const markers = foldersOf(built).map((folder) => {
    const fields = folderManifest(keepsImports ? manifest : others, built, folder);
    return written(`${folder}/package.json`, `${JSON.stringify(fields, undefined, 2)}\n`);
  });
  return [...markers, ...files];
}

/** The definitions that put a second format into a project's tarball. */
function additionsOf(built: Built, build: Build): SessionEntry {
  const manifest = packageManifest.in(Compile, packageBin);
  return entryOf(
    build.findProject(built.project.id) ?? built.project,
    manifest.update((fields) => dualManifest(fields, built)),
    mappings.in(Compile, packageBin).appendFrom({ manifest }, ({ manifest }, { directory, report }) => {
      report({ status: 'fresh' });
      return mappingsOf(built, manifest, directory);
    }),
  );
}

/** Runs a command once, with each project's other module format built and added to its tarball. */
export async function runWithAllFormats(
  state: State,
  base: Switch,
  projects: readonly Project[],
  line: string,
): Promise<State> {
  const axis = axesOf(state).find(({ key }) => key.name === moduleFormat.name);
  const isPacked = (project: Project): boolean =>
    state.build.graph.find({ project: project.id }, packageBin.info) !== undefined && !isContainer(project);
  const candidates = [...withDependencies(projects)].filter(
    (project) => isPacked(project) && !isDual(project.manifest),
  );
  const built: Built[] = [];
  for (const format of ['esm', 'cjs'] as const) {
    const lacking = candidates.filter((project) => (state.get(moduleFormat.in(project).optional) ?? format) !== format);
    const wanting = lacking.filter((project) => axis && listedIn(state, project, axis).includes(format));
    if (wanting.length === 0) continue;
    for (const { id, dependencies } of format === 'cjs' ? wanting : []) {
      for (const other of new Set(dependencies.map(({ project }) => project))) {
        if (lacking.includes(other) && !wanting.includes(other))
          state.log.warn(`${id} depends on ${other.id}, which does not list cjs, and so may not load by require.`);
      }
    }
    built.push(...(await buildFormat(state, base, format, wanting)));
  }
  const extra = (build: Build): SessionEntry[] => built.map((each) => additionsOf(each, build));
  return state.withAttribute(currentSwitch, { ...base, extra }).execute(line);
}
