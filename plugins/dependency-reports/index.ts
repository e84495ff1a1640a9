import { command, commands, definePlugin, mapTask, parsers, task, ThisBuild, withAggregates } from 'tsbt';
import type { Command, Configuration, Project, State, Task } from 'tsbt';
import { asJson, listingFlags } from '../basics/index.ts';
import { Optional, Provided, update, WorkspacePlugin } from '../workspace/index.ts';
import type { ReportName, View } from './views.ts';

const descriptions: Readonly<Record<ReportName, string>> = {
  dependencyTree: 'Draws what is installed for each project.',
  evicted: 'Lists the packages that are installed in several versions, and the peers that are not met.',
  whatDependsOn: 'Draws how the projects come to depend on the packages that match a name.',
};

interface Place {
  readonly project?: Project;
  readonly configuration?: Configuration;
}

/** These are commands, and not keys, so that one report covers many projects and a load pays nothing for them. */
function reportCommand(report: ReportName, { project, configuration }: Place = {}): Command {
  const viewing = (state: State, name?: string): Task<View> => {
    const start = project ?? state.project;
    const projects = state.build.hooks.selectProjects.call(withAggregates(start), state, undefined);
    return task({ installed: update.in(ThisBuild) }, async ({ installed }) =>
      (await import('./views.ts')).view(report, installed, { projects, configuration, name }, state),
    );
  };
  const wanted = report === 'whatDependsOn' ? parsers.word('<package>') : parsers.succeed(undefined);
  return command(
    report,
    descriptions[report],
    (state) => parsers.sequence(wanted, listingFlags(state)),
    async (state, [name, { json }]) => {
      const shown = await state.run(viewing(state, name));
      // A dry run has no value.
      if (shown) state.print(json ? asJson(shown.data, 2) : shown.text);
    },
    {
      optionsOnly: report !== 'whatDependsOn',
      targets(state) {
        const scope = { project: (project ?? state.project).id, configuration };
        const node = state.nodeOf(
          mapTask({ shown: viewing(state) }, ({ shown }) => shown.text),
          scope,
        );
        return [{ scope, key: node.owner.key, node, label: report }];
      },
    },
  );
}

const isReport = (word: string): word is ReportName => Object.hasOwn(descriptions, word);

/** Reads `app/Test/dependencyTree`, or sbt's `app/test:dependencyTree`. */
function scopedCommand(word: string, { build }: State): Command | undefined {
  const [, scope = '', report = ''] = /^(?:(.+)[/:])?(\w+)$/.exec(word) ?? [];
  if (!isReport(report)) return undefined;
  if (scope === '' || build.findProject(scope)) return reportCommand(report, { project: build.findProject(scope) });
  const [, id, last = ''] = /^(?:(.+)\/)?([^/]+)$/.exec(scope) ?? [];
  const known = [...build.vocabulary.configurations, Provided, Optional];
  const configuration = known.find(({ name }) => name.toLowerCase() === last.toLowerCase());
  const project = id === undefined ? undefined : build.findProject(id);
  return configuration && (project || id === undefined) ? reportCommand(report, { project, configuration }) : undefined;
}

/** `dependencyTree`, `whatDependsOn` and `evicted`. */
export const DependencyReportsPlugin = definePlugin({
  name: 'dependency-reports',
  description: 'Shows what is installed, and who asked for it.',
  requires: [WorkspacePlugin],
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(reportCommand('dependencyTree'), reportCommand('evicted'), reportCommand('whatDependsOn')),
  ],
  hooks(hooks) {
    hooks.resolveCommand.tap('dependency-reports', scopedCommand);
  },
});
