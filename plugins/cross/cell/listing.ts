import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expandPatterns, globMatcher, isInside, isRecord, readText, relativePath, type State } from 'tsbt';
import type { Compilation } from '../../typescript/index.ts';
import { gitIgnoreTest } from '../../workspace/index.ts';
import { axesOf } from '../axes.ts';
import { isFor, names, variantsOf } from '../variants.ts';
import type { Plan } from './copy.ts';

/** What tells a workspace's inputs from the rest. */
export interface Knowledge {
  readonly compilations: readonly Compilation[];
  /** The files that tasks are recorded to have written. */
  readonly outputs: ReadonlySet<string>;
  /** The value of `crossFiles`. */
  readonly patterns: readonly string[];
}

/** The folders and files that the default combination writes, whether or not it was tsbt that wrote them last. */
function outputPaths({ build }: State, compilations: readonly Compilation[]): Set<string> {
  const paths = new Set<string>();
  for (const { options, sources } of compilations) {
    const folders = [options.outDir, options.declarationDir].filter((folder) => typeof folder === 'string');
    const apart = folders.filter((folder) => !sources.some((source) => isInside(folder, source)));
    for (const folder of apart) paths.add(folder);
    for (const source of apart.length > 0 || options['noEmit'] ? [] : sources) {
      const [, stem, kind] = /^(.*)(?<!\.d)\.([cm]?)tsx?$/.exec(source) ?? [];
      for (const ending of stem ? [`${kind}js`, `d.${kind}ts`] : [])
        paths.add(`${stem}.${ending}`).add(`${stem}.${ending}.map`);
    }
  }
  for (const { manifest, directory } of build.projects) {
    const scripts = manifest?.['scripts'];
    if (isRecord(scripts) && scripts['build']) paths.add(join(directory, 'dist'));
  }
  return paths;
}

/** The folders of sources for single values, each with the folder to lay it over. Of two with one file, the later counts. */
export function variantFolders(
  state: State,
  projects = state.build.projects,
): { folder: string; over: string; isActive: boolean }[] {
  const axes = axesOf(state);
  return projects.flatMap((project) => {
    const variants = variantsOf(project);
    const over = join(project.directory, project.hasFile('src/main/typescript') ? 'src/main/typescript' : 'src');
    return axes.flatMap((axis) =>
      variants
        .filter(({ word }) => names(word, axis.key))
        .map((variant) => ({
          folder: variant.folder,
          over,
          isActive: isFor(variant, axis, state.get(axis.key.in(project).optional)),
        })),
    );
  });
}

/** Files that may hold secrets. They are linked, so that `target/` can be handed on. */
const confidential = /^(\.npmrc|\.yarnrc(\.yml)?|bunfig\.toml|\.env(?!.*(example|sample|template))(\..*)?)$/;

/** What to copy of a workspace, by path from its root, and the `node_modules` folders in it. */
export function listWorkspace(state: State, knowledge: Knowledge): { plan: Plan; moduleFolders: string[] } {
  const { root, projects } = state.build;
  const { outputs, patterns, compilations } = knowledge;
  const variants = variantFolders(state);
  const isIgnored = gitIgnoreTest(root, (file) => (existsSync(file) ? readText(file) : undefined));
  const isExcluded = globMatcher(patterns.flatMap((pattern) => (pattern.startsWith('!') ? pattern.slice(1) : [])));
  const skipped = outputPaths(state, compilations).add(state.build.targetRoot).add(state.host.home);
  for (const { folder } of variants) skipped.add(folder);
  // Other tools generate sources into folders that git ignores. Any other such folder holds results or caches.
  const needed = [...projects.map(({ directory }) => directory), ...compilations.flatMap(({ sources }) => sources)];
  const isNeeded = (folder: string): boolean =>
    relativePath(root, folder).split('/').includes('src') || needed.some((path) => isInside(folder, path));

  const plan: Plan = new Map();
  const moduleFolders: string[] = [];
  const walk = (folder: string, prefix: string): void => {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const [path, place] = [join(folder, entry.name), prefix + entry.name];
      if (entry.name === '.git' || skipped.has(path) || outputs.has(path) || isExcluded(place)) continue;
      if (entry.name === 'node_modules') moduleFolders.push(path);
      else if (entry.isDirectory()) {
        if (!isIgnored(path, true) || isNeeded(path)) walk(path, `${place}/`);
      } else if (entry.isSymbolicLink()) {
        const target = resolve(folder, readlinkSync(path));
        const link = isInside(root, target) ? relative(dirname(join(root, place)), target) || '.' : target;
        plan.set(place, { link });
      } else if (confidential.test(entry.name)) plan.set(place, { link: path });
      else if (entry.isFile() && !entry.name.endsWith('.tsbuildinfo')) plan.set(place, { file: path });
    }
  };
  walk(root, '');
  for (const { folder, over, isActive } of variants) if (isActive) walk(folder, `${relativePath(root, over)}/`);
  for (const file of patterns.length > 0 ? expandPatterns(root, patterns) : []) {
    if (isInside(root, file) && !isInside(state.build.targetRoot, file)) plan.set(relativePath(root, file), { file });
  }
  return { plan, moduleFolders };
}
