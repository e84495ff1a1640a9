import type { Node, State, Target } from 'tsbt';
import type { RunRecord } from '../record/record.ts';
import { Predictor, type Forecast } from './prediction.ts';

const verdicts: Readonly<Record<Forecast['status'], string>> = {
  run: 'would run',
  restore: 'would be restored from the cache',
  fresh: 'is up to date',
  unsure: 'may run',
};

const endings: Readonly<Record<RunRecord['status'], string>> = {
  lost: 'Its record is gone',
  ran: 'It last ran',
  restored: 'It was last restored',
  failed: 'It last ran, and failed,',
  interrupted: 'It last ran, and was interrupted,',
};

const units = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

const inThePast = (line: string): string => line.replace(/it has not run here before$/, 'it had not run here before');

function ago(time: number): string {
  const seconds = (Date.now() - time) / 1000;
  const [unit, size] = units.find(([, each]) => seconds >= each) ?? [];
  if (!unit || !size) return 'just now';
  const count = Math.floor(seconds / size);
  return `${count} ${unit}${count === 1 ? '' : 's'} ago`;
}

/** The tasks that answer for a node: the nearest ones with bodies that do any work. */
function forecastsFor(start: Node, forecasts: ReadonlyMap<Node, Forecast>, predictor: Predictor): Forecast[] {
  const search = (follows: (node: Node) => boolean): Forecast[] => {
    const found: Forecast[] = [];
    const nodes = new Set([start]);
    for (const node of nodes) {
      const forecast = forecasts.get(node);
      if (forecast) found.push(forecast);
      if (forecast?.isCached) continue;
      const next = predictor.continuationOf(node);
      for (const part of predictor.partsOf(node)) if (part === next || follows(part)) nodes.add(part);
    }
    return found;
  };
  const own = search((node) => node.label === start.label);
  const found = own.length > 0 ? own : search(() => true);
  const busy = found.filter(({ isCached, status }) => isCached || status !== 'fresh');
  return busy.length > 0 ? busy : found.slice(0, 1);
}

/** Does the work of the `why` command. */
export async function explain(state: State, targets: readonly Target[], json: boolean): Promise<void> {
  const predictor = new Predictor(state);
  const { wording } = predictor;
  const all = await predictor.predict(targets.map(({ node }) => node));
  const byNode = new Map(all.map((forecast) => [forecast.node, forecast]));
  const found = targets.map((target) => ({ target, forecasts: forecastsFor(target.node, byNode, predictor) }));
  const forecasts = [...new Set(found.flatMap((each) => each.forecasts))];

  if (json || state.options.has('json')) {
    const tasks = forecasts.map(({ key, status, isCached, reason, last }) => {
      const lastRun = last && { status: last.status, time: new Date(last.time), reason: wording.line(last.reason) };
      return { key, status, cached: isCached, reason, last: lastRun ?? null };
    });
    return state.print(JSON.stringify({ version: 1, tasks }, undefined, 2));
  }

  const because = (lines: readonly string[], indent: string): string =>
    lines.length === 1 ? `: ${lines[0]}` : `:${lines.map((line) => `\n${indent}${line}`).join('')}`;
  const texts = forecasts.map(({ key, status, isCached, lines, last }) => {
    const now = status === 'fresh' && isCached ? '.' : because(lines, '    ');
    const before = last
      ? `\n  ${endings[last.status]} ${ago(last.time)}${because(wording.lines(last.reason).map(inThePast), '    ')}`
      : '';
    return `${key} ${verdicts[status]}${now}${before}`;
  });
  const idle = found.filter((each) => each.forecasts.length === 0);
  const kindOf = ({ key }: Target): string =>
    key.kind === 'setting' ? 'is a setting, and so never runs' : 'has no work of its own';
  state.print([...texts, ...idle.map(({ target }) => `${target.label} ${kindOf(target)}.`)].join('\n'));
}
