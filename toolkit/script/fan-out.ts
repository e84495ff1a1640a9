import { forwardedBy, scriptNamedBy } from './calls.ts';

/** A command that runs scripts in the members of a workspace, and of which every word is understood. */
export interface FanOut {
  readonly tool: 'npm' | 'pnpm' | 'yarn' | 'foreach' | 'turbo' | 'nx' | 'lerna' | 'tsbt';
  readonly scripts: readonly string[];
  readonly args: readonly string[];
  /** In the tool's own notation. None means every member. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Its other options by their long names, less those that only change what is shown. */
  readonly options: ReadonlyMap<string, string>;
}

/** What a tool's options mean: `include`, `exclude`, `scripts`, `shown`, or a name of their own. `=` takes a value. */
type Grammar = Readonly<Record<string, string>>;

const grammars: Readonly<Record<FanOut['tool'], Grammar>> = {
  npm: {
    all: '-ws --ws --workspaces',
    include: '-w= --workspace=',
    'if-present': '--if-present',
    shown: '-s --silent',
  },
  pnpm: {
    all: '-r --recursive',
    include: '-F= --filter=',
    parallel: '--parallel',
    continue: '--no-bail',
    concurrency: '--workspace-concurrency=',
    shown: '--if-present -s --silent --stream --aggregate-output --color --no-color --reporter= --reporter-hide-prefix',
  },
  yarn: {},
  foreach: {
    all: '-A --all -W --worktree',
    include: '--include=',
    exclude: '--exclude=',
    parallel: '-p --parallel',
    topological: '-t --topological',
    'topological-dev': '--topological-dev',
    shown: '-v --verbose -i --interlaced',
  },
  turbo: {
    include: '-F= --filter=',
    concurrency: '--concurrency=',
    shown: `--log-order= --log-prefix= --output-logs= --ui= --cache-dir= --color --no-color --daemon --no-daemon
      --no-update-notifier`,
  },
  nx: {
    scripts: '-t= --target= --targets=',
    include: '-p= --projects=',
    exclude: '--exclude=',
    shown: '--all --output-style= --outputStyle= --verbose',
  },
  lerna: {
    include: '--scope=',
    exclude: '--ignore=',
    parallel: '--parallel',
    shown: '--stream --no-prefix --loglevel=',
  },
  tsbt: { shown: '--no-server --no-color' },
};

/**
 * Divides a command line by a tool's grammar, or gives nothing at an option that is not in it.
 * @param endsAt whether the options end with these positional words, as they do at a script's name for most managers
 */
function readLine(tool: FanOut['tool'], words: readonly string[], endsAt?: (positional: string[]) => boolean) {
  const grammar = Object.entries(grammars[tool]).map(([name, spellings]) => [name, spellings.split(/\s+/)] as const);
  const meaningOf = (spelling: string): string | undefined => grammar.find(([, all]) => all.includes(spelling))?.[0];
  const [given, positional, rest] = [new Array<[string, string]>(), new Array<string>(), [...words]];
  while (rest.length > 0 && rest[0] !== '--' && !endsAt?.(positional)) {
    const word = rest.shift()!;
    const [option = '', inline] = word.split(/=(.*)/s);
    const [flag, valued] = [meaningOf(word.includes('=') ? '' : word), meaningOf(`${option}=`)];
    if (!word.startsWith('-')) positional.push(word);
    else if (flag ?? valued) given.push(flag ? [flag, ''] : [valued!, inline ?? rest.shift() ?? '']);
    else if (tool === 'foreach' && /^-[a-zA-Z]{2,}$/.test(word))
      rest.unshift(...Array.from(word.slice(1), (each) => `-${each}`));
    else return undefined;
  }
  const valuesOf = (name: string): string[] =>
    given.filter(([each]) => each === name).flatMap(([, value]) => (tool === 'nx' ? value.split(',') : value));
  const options = new Map(given.filter(([name]) => !/^(include|exclude|scripts|shown)$/.test(name)));
  return {
    tool,
    options,
    include: valuesOf('include'),
    exclude: valuesOf('exclude'),
    scripts: valuesOf('scripts'),
    positional,
    rest,
  };
}

function readManager(tool: 'npm' | 'pnpm' | 'yarn' | 'foreach', words: readonly string[]): FanOut | undefined {
  const manager = tool === 'foreach' ? 'yarn' : tool;
  const line = readLine(tool, words, (positional) => tool !== 'npm' && !!scriptNamedBy(manager, positional)[0]);
  const [name, ...after] = line ? scriptNamedBy(manager, line.positional) : [];
  const args = line && forwardedBy(manager, [...after, ...line.rest]);
  if (!line || !name || !args || name.startsWith('/')) return undefined;
  const isRecursive = line.include.length > 0 || line.options.has('all') || line.options.has('parallel');
  return isRecursive || manager === 'yarn' ? { ...line, scripts: [name], args } : undefined;
}

/** Reads a command as a fan-out, if it is one whose every word is understood. */
export function readFanOut([program = '', ...words]: readonly string[]): FanOut | undefined {
  const [first, second = '', ...rest] = words;
  if (program === 'npm' || program === 'pnpm') return readManager(program, words);
  if (program === 'yarn' && first === 'workspaces') {
    return second === 'run'
      ? readManager('yarn', [second, ...rest])
      : second === 'foreach'
        ? readManager(second, rest)
        : undefined;
  }
  if (program === 'yarn') {
    const one = first === 'workspace' ? readManager('yarn', rest) : undefined;
    return one && { ...one, include: [second] };
  }
  if (program !== 'turbo' && program !== 'nx' && program !== 'lerna' && program !== 'tsbt') return undefined;
  const line = readLine(program, words);
  if (!line) return undefined;
  const [verb, ...names] = line.positional;
  const isVerb = verb === { turbo: 'run', nx: 'run-many', lerna: 'run', tsbt: 'script' }[program];
  const scripts = [...line.scripts, ...(isVerb ? names : line.positional)];
  const args = line.rest.slice(1);
  // Nx reads the words after an option as more of its values, and rewrites the arguments that it hands on.
  const isKnown = {
    turbo: true,
    nx: isVerb && names.length + args.length === 0,
    lerna: isVerb,
    tsbt: args.length === 0,
  };
  const isCounted = scripts.length === 1 || (scripts.length > 1 && /^(turbo|nx)$/.test(program));
  return isKnown[program] && isCounted ? { ...line, scripts, args } : undefined;
}

/** Whether a command may run anything in members, in whatever way. */
export function mayFanOut(words: readonly string[]): boolean {
  const all = words.flatMap((word) => word.split(' '));
  const has = (pattern: RegExp): boolean => all.some((word) => pattern.test(word));
  const leaves =
    /^(-r|-F|-C|-w|-ws|workspaces?|recursive|--(ws|workspaces?|recursive|filter|parallel|prefix|dir|cwd))(=|$)/;
  return has(/^(turbo|nx|lerna|tsbt|wireit|rush|moon|lage)$/) || (has(/^(npm|pnpm|yarn|bun|vp)$/) && has(leaves));
}
