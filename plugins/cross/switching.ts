import { BuildError, didYouMean, listWords, showPath, UsageError, type State } from 'tsbt';
import { typescriptVersion } from '../typescript/index.ts';
import { axesOf, listedIn, nameSome, problemWith, selectedBy, takersOf, tsbtAxis } from './axes.ts';
import { cellName, differenceFor } from './cell/identity.ts';
import { cellRoot } from './cell/visit.ts';
import type { CrossAxis } from './keys.ts';
import { describe } from './routing.ts';
import { currentSwitch, type Switch } from './switch.ts';
import { names } from './variants.ts';

function readChoice(state: State, word: string): [CrossAxis, string] {
  const axes = axesOf(state);
  const [, name = typescriptVersion.name, value = ''] = /^(?:([A-Za-z][^=]*)=)?(.*)$/s.exec(word) ?? [];
  const axis = axes.find(({ key }) => names(name, key));
  const known = axes.map(({ key }) => key.name);
  if (!axis) {
    throw new UsageError(`There is no axis named ${name}.`, {
      hint: didYouMean(name, known) ?? `The axes are ${listWords(known, 'and')}.`,
    });
  }
  const owner = word === value && axes.find(({ choices }) => choices?.includes(value));
  const problem = owner ? `"${value}" is no value for ${name}.` : problemWith(axis, value);
  if (problem) throw new UsageError(problem, { hint: owner ? `Write ++${owner.key.name}=${value}.` : 'See: help ++' });
  return [axis, value];
}

function report(state: State, next: Switch): void {
  const { build, log, host } = state;
  const selected = new Set(selectedBy(state, next));
  const skipped = build.projects.filter((project) => !selected.has(project)).map(({ id }) => id);
  const name = cellName(differenceFor(state, [...selected], next.values));
  const place = name === '' ? '' : ` Output goes to ${showPath(cellRoot(build, name), host.cwd)}.`;
  log.info(`Switched to ${describe(next)}.${place}`);
  if (skipped.length > 0)
    log.info(`Skipping ${nameSome(skipped, 30)}, which ${skipped.length === 1 ? 'does' : 'do'} not list that.`);
}

/** Does `++` or `^^`: later commands run with the value, until the next switch or `reload`. */
export function switchTo(state: State, prefix: '++' | '^^', word: string | undefined, line: string): State {
  const last = state.attribute(currentSwitch);
  if (word === undefined) {
    state.print(last ? describe(last) : 'Nothing is switched.');
    return state;
  }
  const plain = word.replace(/!$/, '');
  const [axis, value] = prefix === '++' ? readChoice(state, plain) : [tsbtAxis, plain];
  const { name } = axis.key;
  const isForced = plain !== word || axis === tsbtAxis;
  if (takersOf(state, axis, value, isForced).length === 0) {
    const listed = new Set(state.build.projects.flatMap((project) => listedIn(state, project, axis)));
    throw new BuildError(`No project lists ${value} in ${axis.values.name}.`, {
      hint: `They list ${listWords([...listed], 'and')}. To switch all the same, write ++${word}!`,
    });
  }
  const forced = [...(last?.forced ?? []).filter((each) => each !== name), ...(isForced ? [name] : [])];
  const next = { ...last, values: { ...last?.values, [name]: value }, forced };
  if (selectedBy(state, next).length === 0) {
    throw new BuildError(`No project lists all of ${describe(next)}.`, { hint: 'To end the switch, use reload.' });
  }
  report(state, next);
  return state.withAttribute(currentSwitch, next).prepend(line);
}
