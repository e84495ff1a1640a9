import { resolve } from 'node:path';
import { command, didYouMean, parsers, showPath, UsageError, type Command, type Project } from 'tsbt';
import { asJson, listingFlags } from './listing.ts';
import { formatTable } from './table.ts';

const ids = (projects: readonly Project[]): string[] => [...new Set(projects.map(({ id }) => id))];

const list = command(
  'projects',
  'Lists the projects. A star marks the current one.',
  listingFlags,
  (state, { json }) => {
    const { build, host } = state;
    const describe = (project: Project): object => ({
      id: project.id,
      name: project.manifest?.name ?? null,
      directory: project.directory,
      ...(project.external && { build: project.external.build.root }),
      current: project === state.project,
      dependsOn: ids(project.dependencies.map((each) => each.project)),
      aggregates: ids(project.aggregates),
    });
    const row = (project: Project): string[] => [
      `${project === state.project ? '*' : ' '} ${project.id}`,
      showPath(project.directory, host.cwd) + (project.external ? ' (in another build)' : ''),
    ];
    const selected = build.hooks.selectProjects.call(build.projects, state, undefined);
    const all = selected.length < build.projects.length ? selected : [...build.projects, ...build.externalProjects];
    state.print(json ? asJson(all.map(describe), 2) : formatTable(all.map(row), host.stdout));
  },
  { optionsOnly: true },
);

const change = command(
  'project',
  'Shows the current project, or makes another one current. / is the root.',
  (state) => parsers.word('<id>', { suggestions: ids(state.build.projects) }).optional,
  (state, id) => {
    const { build } = state;
    if (id === undefined) return state.print(state.project.id);
    const folder = resolve(state.host.cwd, id);
    const project =
      id === '/'
        ? build.rootProject
        : (build.findProject(id) ?? build.projects.find(({ directory }) => directory === folder));
    if (project) return state.with({ project });
    const hint = didYouMean(id, ids(build.projects)) ?? 'See tsbt projects.';
    throw new UsageError(`There is no project named ${id}.`, { hint });
  },
);

const reload = command(
  'reload',
  'Loads the build again, and forgets what set has changed.',
  parsers.nothing,
  async (state) => {
    const next = await state.reload();
    const count = state.build.session.filter(({ isSaved }) => !isSaved).length;
    if (count > 0)
      next.log.warn(`Forgot ${count} setting${count === 1 ? '' : 's'} made with set. "session save" keeps them.`);
    return next;
  },
  { recovers: true },
);

/** `projects`, `project` and `reload`. */
export const projectCommands: readonly Command[] = [list, change, reload];
