import { BuildError, isBuildError, resolveLine, type Project, type State } from 'tsbt';
import { formatTable } from '../basics/index.ts';
import { moduleFormat } from '../typescript/index.ts';
import { axesOf, listedIn, nameSome, selectedBy, tsbtAxis } from './axes.ts';
import { cellName, differenceFor, isContainer } from './cell/identity.ts';
import type { CrossAxis } from './keys.ts';
import { describe } from './routing.ts';
import { subjectOf } from './subject.ts';
import { currentSwitch, type Combination, type Switch } from './switch.ts';

/** One combination, the projects that list it, and how the command went for them. */
interface Row {
  readonly values: Combination;
  readonly projects: Project[];
  /** The ids of the projects in which a task failed. */
  readonly failed: Set<string>;
  result: 'passed' | 'failed' | 'skipped';
}

function combinationsOf(state: State, project: Project, axes: readonly CrossAxis[]): Combination[] {
  return axes.reduce<Combination[]>(
    (partial, axis) => {
      const listed = listedIn(state, project, axis);
      if (listed.length === 0) return partial;
      return partial.flatMap((values) => listed.map((value) => ({ ...values, [axis.key.name]: value })));
    },
    [{}],
  );
}

function planRows(state: State, projects: readonly Project[], axes: readonly CrossAxis[]): Row[] {
  const rows = new Map<string, Row>();
  for (const project of projects) {
    for (const values of combinationsOf(state, project, axes)) {
      const label = describe({ values });
      if (!rows.has(label)) rows.set(label, { values, projects: [], failed: new Set(), result: 'skipped' });
      rows.get(label)?.projects.push(project);
    }
  }
  return [...rows.values()];
}

/** Some projects by the cell that they are built in. A value may be one project's default and not another's. */
function byCell(state: State, projects: readonly Project[], values: Combination): Project[][] {
  const cells = new Map<string, Project[]>();
  for (const project of projects) {
    const name = cellName(differenceFor(state, [project], values));
    if (!cells.get(name)?.push(project)) cells.set(name, [project]);
  }
  return [...cells.values()];
}

function tableOf({ host, build }: State, rows: readonly Row[], axes: readonly CrossAxis[]): string {
  const names = axes.map(({ key }) => key.name).filter((name) => rows.some(({ values }) => name in values));
  const ifSeveral = (text: string): string[] => (build.projects.length > 1 ? [text] : []);
  const lines = rows.map(({ values, projects, failed, result }) => {
    const members = projects.filter((project) => !isContainer(project));
    const where = failed.size > 0 ? ifSeveral(` in ${nameSome([...failed].sort())}`).join('') : '';
    return [
      ...names.map((name) => values[name] ?? '(default)'),
      ...ifSeveral(
        nameSome(
          (members.length > 0 ? members : projects).map(({ id }) => id),
          4,
        ),
      ),
      result + where,
    ];
  });
  return formatTable([[...names, ...ifSeveral('projects'), 'result'], ...lines], host.stdout);
}

/** Does `+` or `^`: runs a command for every combination that its projects list. */
export async function runMatrix(start: State, prefix: '+' | '^', line: string): Promise<State> {
  const resolved = resolveLine(start, line);
  // A command line that is not understood is reported once, and as it would be with no prefix.
  if (!resolved) return start.execute(line);
  resolved.command.parser(start).parse(line.slice(resolved.offset), line.slice(0, resolved.offset).trim());
  const subject = subjectOf(start, line);
  const axes = prefix === '+' ? axesOf(start) : [tsbtAxis];
  const outer = start.attribute(currentSwitch);
  const isListed = (axis: CrossAxis): boolean =>
    subject.projects.some((project) => listedIn(start, project, axis).length > 0);
  const ownAxes = axes.filter(isListed).map(({ key }) => key.name);
  const isOnce = subject.isOnce && prefix === '+';
  // A switch goes on holding for an axis that is not gone through.
  const holds = (name: string): boolean => !ownAxes.includes(name) || (isOnce && name !== moduleFormat.name);
  const base: Switch = {
    values: Object.fromEntries(Object.entries(outer?.values ?? {}).filter(([name]) => holds(name))),
    forced: (outer?.forced ?? []).filter(holds),
    selected: outer?.selected,
  };
  if (ownAxes.length === 0) {
    start.log.info(
      `There is one combination, since nothing is listed in ${axes.map(({ values }) => values.name).join(', ')}.`,
    );
    return start.execute(line);
  }
  const allowed = new Set(selectedBy(start, base));
  const projects = subject.projects.filter((project) => allowed.has(project));
  if (isOnce) {
    const { runWithAllFormats } = await import('./dual/packaging.ts');
    return (await runWithAllFormats(start, base, projects, line)).withAttribute(currentSwitch, outer);
  }

  const rows = planRows(start, projects, axes);
  const deferred = new Set<string>();
  let state = start;
  for (const row of rows) {
    const values = { ...base.values, ...row.values };
    state.log.info(`${prefix} ${describe(row) || 'default'}: ${line}`);
    row.result = 'passed';
    for (const group of byCell(state, row.projects, values)) {
      const turn = prefix === '+' ? { failed: row.failed, deferred } : outer?.turn;
      const current = { ...base, values, selected: group.map(({ id }) => id), turn };
      try {
        state = await state.withAttribute(currentSwitch, current).execute(line);
      } catch (error) {
        if (state.signal.aborted || (isBuildError(error) && error.category === 'interrupt')) throw error;
        state.logError(error);
        row.result = 'failed';
      }
    }
    if (row.result === 'failed' && state.options.has('fail-fast')) break;
  }

  // A root that lists nothing and only holds the others together has had a turn, but is not worth a line.
  const isIdle = (row: Row): boolean =>
    describe(row) === '' && row.result === 'passed' && row.projects.every(isContainer);
  const shown = rows.filter((row) => !isIdle(row));
  const table = tableOf(state, shown, axes);
  if (resolved.command.name === 'print' || /\s--json\b/.test(line) || state.options.has('json')) state.log.info(table);
  else state.print(table);
  const failures = shown.filter(({ result }) => result === 'failed').length;
  if (failures > 0) {
    const undone = deferred.size > 0 ? `Not run: ${[...deferred].join('; ')}.` : undefined;
    throw new BuildError(`${line} failed for ${failures} of ${shown.length} combinations.`, { hint: undone });
  }
  return state.withAttribute(currentSwitch, outer).execute(...[...deferred].map((each) => `+${each}`));
}
