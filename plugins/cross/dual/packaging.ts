import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Compile, isRecord, mapTask, Options, parallel, readText, relativePath, writeAtomically } from 'tsbt';
import type { Build, Project, SessionEntry, State, Task } from 'tsbt';
import { mappings, packageBin, packageManifest, type Mapping } from '../../package/index.ts';
import { compile, moduleFormat, type ModuleFormat } from '../../typescript/index.ts';
import { axesOf, listedIn, nameSome, withDependencies } from '../axes.ts';
import { isContainer } from '../cell/identity.ts';
import { entryOf } from '../cell/session.ts';
import { visit } from '../cell/visit.ts';
import { currentSwitch, type Switch } from '../switch.ts';
import { isDual, otherFormat, type Fields } from './conditions.ts';
import { checkFirstFormat, checkSecondFormat, formatFiles, type Contents } from './contents.ts';
import { dualManifest, folderManifest, foldersOf, movedPath, movedTarget, type SecondFormat } from './manifest.ts';
import { withPlainImports } from './own-imports.ts';

/** A package's second format, as it has been built. */
interface Built extends SecondFormat {
  readonly project: Project;
  readonly files: readonly Mapping[];
}

async function buildFormat(state: State, base: Switch, format: ModuleFormat, projects: Project[]): Promise<Built[]> {
  const values = { ...base.values, [moduleFormat.name]: format };
  const current = { ...base, values, selected: projects.map(({ id }) => id) };
  // A dry run of `publish` packs for real.
  const options = new Options(state.options.entries.filter(([name]) => name !== 'dry-run'));
  state.log.info(`+ ${moduleFormat.name}=${format}: building for the tarball${projects.length > 1 ? 's' : ''}`);
  const contents = await visit(state.with({ options }).withAttribute(currentSwitch, current), current, (inside) => {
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
    const project = projects[index]!;
    checkSecondFormat({ project, format, manifest: each.manifest, files });
    return { project, format, files, paths: files.map(([, path]) => path) };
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
  const packed = mappings.in(Compile, packageBin);
  return entryOf(
    build.findProject(built.project.id) ?? built.project,
    manifest.update((fields) => dualManifest(fields, built)),
    packed.from({ manifest, first: packed }, ({ manifest, first }, { project, directory, report }) => {
      report({ status: 'fresh' });
      checkFirstFormat({ project, format: otherFormat(built.format), manifest, files: first });
      return [...first, ...mappingsOf(built, manifest, directory)];
    }),
  );
}

/** The format that a project lists and is not built in by default, if its tarball is to get one. */
function secondFormatOf(state: State, project: Project): ModuleFormat | undefined {
  const axis = axesOf(state).find(({ key }) => key.name === moduleFormat.name);
  const own = state.get(moduleFormat.in(project).optional);
  const other = own && otherFormat(own);
  return axis && other && isConvertible(state, project) && listedIn(state, project, axis).includes(other)
    ? other
    : undefined;
}

const isConvertible = ({ build }: State, project: Project): boolean =>
  build.graph.find({ project: project.id }, packageBin.info) !== undefined &&
  !isContainer(project) &&
  !isDual(project.manifest);

/** A version that has gone out with one format cannot be given the other later. */
export function warnOfOneFormat(state: State, projects: readonly Project[]): void {
  const ids = projects.filter((each) => !each.manifest?.['private'] && secondFormatOf(state, each)).map(({ id }) => id);
  if (ids.length === 0) return;
  state.log.warn(`publish sends one module format of ${nameSome(ids)}. For all of crossModuleFormats, use +publish.`);
}

/** Runs a command once, with each project's other module format built and added to its tarball. */
export async function runWithAllFormats(
  state: State,
  base: Switch,
  projects: readonly Project[],
  line: string,
): Promise<State> {
  const candidates = [...withDependencies(projects)];
  const lacksCommonJs = (project: Project): boolean =>
    isConvertible(state, project) &&
    state.get(moduleFormat.in(project).optional) === 'esm' &&
    !secondFormatOf(state, project);
  const built: Built[] = [];
  for (const format of ['esm', 'cjs'] as const) {
    const wanting = candidates.filter((project) => secondFormatOf(state, project) === format);
    if (wanting.length === 0) continue;
    for (const { id, dependencies } of format === 'cjs' ? wanting : []) {
      for (const other of new Set(dependencies.map(({ project }) => project))) {
        if (candidates.includes(other) && lacksCommonJs(other))
          state.log.warn(`${id} depends on ${other.id}, which does not list cjs, and so may not load by require.`);
      }
    }
    built.push(...(await buildFormat(state, base, format, wanting)));
  }
  const extra = (build: Build): SessionEntry[] => built.map((each) => additionsOf(each, build));
  return state.withAttribute(currentSwitch, { ...base, extra }).execute(line);
}
