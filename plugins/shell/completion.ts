import { completeLine, isComputation, optionsOf, quoteWord, resolveLine, type Completion, type State } from 'tsbt';

/** The words that could stand at the end of a line. */
export interface Candidates {
  /** The offset of the word that they would replace. */
  readonly start: number;
  readonly words: readonly string[];
  /** What is expected there, such as `<who>`. */
  readonly labels: readonly string[];
}

async function wordsFor(state: State, { suggestions, prefix }: Completion): Promise<unknown> {
  if (typeof suggestions === 'function') return suggestions(prefix);
  if (!isComputation(suggestions)) return suggestions;
  const [words] = await state.with({ options: state.options.with('error') }).runNodes([state.nodeOf(suggestions)]);
  return words;
}

/** Completes a line with the parsers that would read it. A source of suggestions that fails gives none. */
export async function complete(state: State, line: string): Promise<Candidates> {
  const completions = await (async () => completeLine(state, line))().catch(() => []);
  const start = Math.max(0, ...completions.map((each) => each.start));
  const words = new Set<string>();
  const last = completions.filter((each) => each.start === start);
  for (const completion of last) {
    const offered = await wordsFor(state, completion).catch(() => []);
    for (const word of Array.isArray(offered) ? offered : []) {
      if (typeof word === 'string' && word.startsWith(completion.prefix)) words.add(word);
    }
  }
  return { start, words: [...words].sort(), labels: [...new Set(last.map(({ label }) => label))] };
}

/** Completes the last of tsbt's own arguments, each of which is an option, a command, or an argument of one. */
export async function completeArguments(state: State, args: readonly string[]): Promise<readonly string[]> {
  const options = optionsOf(state);
  const typed = args.at(-1) ?? '';
  for (let index = args.lastIndexOf(';', -2) + 1; index < args.length - 1; index++) {
    const argument = args[index] ?? '';
    const option = options.find(({ name }) => argument === `--${name}`);
    if (option?.value && !option.valueIsOptional && ++index === args.length - 1) {
      return option.name === 'filter'
        ? state.build.projects.map(({ id }) => id).filter((id) => id.startsWith(typed))
        : [];
    }
    const command = option || /\s/.test(argument) ? undefined : resolveLine(state, argument)?.command;
    if (command && !command.options.optionsOnly && command.parser(state).usage !== '') {
      const rest = args.slice(index + 1).map((word) => word && quoteWord(word));
      return (await complete(state, [argument, ...rest].join(' '))).words;
    }
  }
  if (typed.startsWith('-')) return options.map(({ name }) => `--${name}`).filter((option) => option.startsWith(typed));
  const { start, words } = await complete(state, typed);
  return words.map((word) => typed.slice(0, start) + word);
}
