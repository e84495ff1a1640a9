// Makes the scripts of a small workspace from a seed.

export type Tool = 'npm' | 'pnpm' | 'yarn' | 'berry' | 'turbo';
type Scripts = Record<string, string>;

/** The members, with what each depends on. Their folders are not in dependency order. */
export const members = { app: ['lib'], base: [], lib: ['base'], tool: [] } as Record<string, string[]>;

export interface Case {
  /** By member; the root's are under ''. */
  scripts: Record<string, Scripts>;
  /** Where the script is typed, its name, and its arguments. */
  folder: string;
  name: string;
  args: string[];
  /** How much of the order the tool fixes: all of it, that of dependencies, or that within a member. */
  order: 'serial' | 'topological' | 'none';
}

function randomFrom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    return (((mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed) >>> 0) / 2 ** 32;
  };
}

export function generate(seed: number, tool: Tool): Case {
  const random = randomFrom(seed);
  const chance = (odds: number) => random() < odds;
  const pick = <T>(...choices: T[]) => choices[Math.floor(random() * choices.length)];
  const manager = { npm: 'npm', pnpm: 'pnpm', yarn: 'yarn', berry: 'yarn', turbo: 'npm' }[tool];
  const name = pick('go', 'build', 'test', 'test');
  let count = 0;
  let order: Case['order'] = 'serial';

  const variable = () => (chance(0.25) ? pick('ONE=1 ', 'TWO="a b" ', 'ONE=x TWO= ', 'env ONE=env ') : '');
  // Yarn's shell fails at a variable that is not set, which would leave no trace of why the other members stop.
  const variableWord = tool === 'berry' ? '"${ONE:-none}"' : '"$ONE"';
  const argument = () =>
    pick('plain', '"two words"', "'$ONE'", variableWord, 'data/*.txt', '"data/*"', 'data/**/*.txt', '--flag=1');
  const note = () =>
    `${variable()}note ${chance(0.06) ? 'fail' : 'ok'}${++count}${chance(0.5) ? ` ${argument()}` : ''}`;
  const tests = () =>
    `${variable()}node --test ${pick('ok.test.js', 'ok.test.js', 'o*.test.js', 'ok.test.js', 'fail.test.js')}`;

  /** A line that has `middle` among its steps. It may add the scripts that it calls to `scripts`. */
  function line(scripts: Scripts, depth: number, middle?: () => string): string {
    const call = (inner?: () => string) => {
      const callee = `s${++count}`;
      define(scripts, callee, depth + 1, inner);
      const args = !inner && chance(0.3) ? `${manager === 'npm' ? ' --' : ''} ${argument()}` : '';
      return `${variable()}${manager} ${manager === 'npm' || chance(0.5) ? 'run ' : ''}${callee}${args}`;
    };
    const step = () => (depth < 2 && chance(0.15) ? call() : chance(0.1) ? `(cd data && ${note()})` : note());
    const some = () => Array.from({ length: pick(0, 0, 1, 1, 2) }, step);
    const centre = middle ? (depth < 2 && chance(0.25) ? call(middle) : middle()) : step();
    const steps = [...some(), centre, ...some(), ...(!middle && chance(0.1) ? ['cd data', note()] : [])];
    return steps.reduce((text, next) => `${text}${chance(0.88) ? ' && ' : pick(' || ', '; ')}${next}`);
  }

  function define(scripts: Scripts, script: string, depth: number, middle?: () => string) {
    scripts[script] = line(scripts, depth, middle);
    for (const hook of ['pre', 'post']) if (chance(0.2)) scripts[hook + script] = note();
  }

  const scripts: Case['scripts'] = { '': {} };
  const isFanOut = tool === 'turbo' || chance(0.7);
  const lacking = isFanOut && chance(0.25) ? 'tool' : undefined;
  for (const member of Object.keys(members)) {
    scripts[member] = {};
    if (member !== lacking) define(scripts[member], name, 1, name === 'test' && chance(0.7) ? tests : undefined);
  }
  const args = name !== 'test' && chance(0.3) ? ['typed', 'two words'] : [];
  if (!isFanOut) return { scripts, folder: 'packages/base', name, args, order };

  const forwarded = (separator: string) => (name !== 'test' && chance(0.3) ? `${separator} handed "a b"` : '');
  const ordered = (kind: Case['order'], text: string) => () => ((order = kind), text);
  const fanOuts = {
    npm: () =>
      `npm run ${name} ${pick('--workspaces', '--workspaces --if-present', '-w lib -w base', '--workspace=packages/app')}${forwarded(' --')}`,
    pnpm: () =>
      `pnpm ${pick(
        ordered('topological', '-r'),
        ordered('topological', '-r --no-bail'),
        ordered('topological', '--filter "./packages/*"'),
        ordered('none', '--filter "!lib"'),
        ordered('topological', '--filter app --filter lib'),
        ordered('none', '-r --parallel'),
      )()} run ${name}${forwarded('')}`,
    yarn: () => `yarn ${pick('workspaces run', 'workspace lib run', 'workspace app')} ${name}${forwarded('')}`,
    berry: () =>
      `yarn workspaces foreach ${pick(
        ordered('serial', '-A --exclude root'),
        ordered('serial', '-At --exclude root'),
        ordered('topological', '-Apt --exclude root'),
        ordered('none', '-Ap --include lib --include app'),
      )()} run ${name}${forwarded('')}`,
    turbo: () =>
      ordered(
        name === 'build' ? 'topological' : 'none',
        `turbo run ${name}${pick('', '', ' --filter=app', ' --filter="!tool"', ' --filter=./packages/lib')}${forwarded(' --')}`,
      )(),
  };
  const typed = chance(0.7) ? name : 'all';
  define(scripts[''], typed === 'all' ? 'everything' : name, 0, () => variable() + fanOuts[tool]());
  return { scripts, folder: '.', name: typed === 'all' ? 'everything' : name, args: [], order };
}
