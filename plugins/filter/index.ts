import { resolve } from 'node:path';
import { definePlugin, didYouMean, globMatcher, relativePath, UsageError, type Project, type State } from 'tsbt';

/** The projects whose id, package name or folder matches a glob. A folder starting with `.` is relative to the user's. */
function matching({ build, host }: State, glob: string): Project[] {
  const pattern =
    (glob.startsWith('.') ? relativePath(build.root, resolve(host.cwd, glob)) : glob.replace(/\/$/, '')) || '.';
  const matches = globMatcher([pattern]);
  const namesOf = ({ id, manifest, directory }: Project): string[] => [
    id,
    manifest?.name ?? id,
    relativePath(build.root, directory) || '.',
  ];
  const found = build.projects.filter((project) => namesOf(project).some(matches));
  if (found.length > 0) return found;
  throw new UsageError(`No project matches --filter ${glob}.`, {
    hint: didYouMean(glob, build.projects.flatMap(namesOf)) ?? 'See tsbt projects.',
  });
}

function filtered(projects: readonly Project[], state: State): readonly Project[] {
  const globs = state.options.values('filter');
  const wanted = globs.filter((glob) => !glob.startsWith('!')).flatMap((glob) => matching(state, glob));
  const unwanted = new Set(
    globs.filter((glob) => glob.startsWith('!')).flatMap((glob) => matching(state, glob.slice(1))),
  );
  // A filter chooses from the whole build, wherever it is typed, unless the task names another project.
  const candidates = projects[0] === state.project && wanted.length > 0 ? state.build.projects : projects;
  const chosen = new Set(wanted.length > 0 ? wanted : candidates);
  return candidates.filter((project) => chosen.has(project) && !unwanted.has(project));
}

/** `--filter GLOB`: runs tasks in some projects only. */
export const FilterPlugin = definePlugin({
  name: 'filter',
  description: 'Runs tasks only in the projects that --filter names.',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.options.tap('filter', (options) => [
      ...options,
      {
        name: 'filter',
        value: 'GLOB',
        description:
          'Run tasks in the projects whose id, name or folder matches. Repeat it for more; !GLOB leaves out.',
      },
    ]);
    hooks.selectProjects.tap('filter', (projects, state) =>
      state.options.has('filter') ? filtered(projects, state) : projects,
    );
  },
});
