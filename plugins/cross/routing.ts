import { withAggregates, type CommandEvent, type State } from 'tsbt';
import { nameSome, selectedBy } from './axes.ts';
import { visit } from './cell/visit.ts';
import { subjectOf } from './subject.ts';
import { backHome, currentSwitch, currentVisit, type Switch } from './switch.ts';

/** Built-in commands that are about the session or the user's own files, and that their options do not show to be so. */
const ofTheSession = new Set(['<', 'consoleProject', 'project', 'projects', 'session', 'shell', 'update']);

function staysHome({ line, command: { name, options, builtIn } }: CommandEvent): boolean {
  if (options.standalone || options.rawArguments || options.innerCommand) return true;
  // A task's log lies with its combination's output, and that of a whole command with the build.
  if (builtIn && name === 'last') return line === name;
  return builtIn && Boolean(options.wholeLine || options.recovers || ofTheSession.has(name.replace(/.*\//, '')));
}

/** Runs one command while a switch holds: in the switched build, unless it is about the session. */
export async function route(event: CommandEvent, current: Switch, proceed: () => Promise<State>): Promise<State> {
  const { line, state, command } = event;
  const home = state.attribute(currentVisit)?.home;
  if (staysHome(event)) {
    const next = await (home ? backHome(state).execute(line) : proceed());
    return command.builtIn && command.name === 'reload' ? next.withAttribute(currentSwitch, undefined) : next;
  }
  const { key, projects, isOnce } = subjectOf(home ?? state, line);
  if (isOnce && current.turn) {
    current.turn.deferred.add(line);
    return state;
  }
  if (home) return proceed();

  const readsSettings = key?.kind === 'setting' || (command.builtIn && command.name === 'inspect');
  const selected = new Set(selectedBy(state, current));
  if (readsSettings && !current.selected) {
    // A project that is skipped still has settings to show.
    const all = withAggregates(state.build.rootProject)
      .concat(projects)
      .map(({ id }) => id);
    return backHome(await visit(state, { ...current, selected: all }, (inside) => inside.execute(line), true));
  }
  if (projects.length > 0 && !projects.some((project) => selected.has(project))) {
    state.log.warn(`Skipped ${nameSome(projects.map(({ id }) => id))}, for not listing ${describe(current)}.`);
    return state;
  }
  return backHome(await visit(state, current, (inside) => inside.execute(line), readsSettings));
}

/** A switch as it would be typed. */
export function describe({ values }: Pick<Switch, 'values'>): string {
  return Object.entries(values)
    .map((pair) => pair.join('='))
    .join(' ');
}
