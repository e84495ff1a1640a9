import { deepestCall, scriptsMentioned, type Scripted } from './script-calls.ts';
import { readShellLine } from './shell-line.ts';

/** A root script that runs the members' script of the same name. */
export interface FanOut {
  /**
   * The members that it runs in, as globs over names and folders with `!` to exclude; none means all. It is
   * `undefined` if the script does anything besides, in which case only running it as written is faithful.
   */
  readonly filters: readonly string[] | undefined;
}

/** How a tool's command line is read. Each pattern matches one option's name. */
interface Tool {
  /** Words that come before the scripts' names. */
  readonly verbs: RegExp;
  /** The verb or option that makes it work on members, where it does not always. */
  readonly recursive?: RegExp;
  /** Options whose value names scripts, selects members, or excludes them. */
  readonly scripts?: RegExp;
  readonly include?: RegExp;
  readonly exclude?: RegExp;
  /** Options that change only scheduling or display, with a value and without one. */
  readonly tuning?: RegExp;
  readonly switches: RegExp;
}

const tools = new Map<string, Tool>([
  [
    'turbo',
    {
      verbs: /^run$/,
      include: /^(--filter|-F)$/,
      tuning: /^--(concurrency|cache-dir|log-order|log-prefix|output-logs|ui)$/,
      switches: /^--(continue|parallel|(no-)?(daemon|color)|no-update-notifier)$/,
    },
  ],
  [
    'nx',
    {
      verbs: /^run-many$/,
      recursive: /^(run-many|affected)$/,
      scripts: /^(-t|--targets?)$/,
      include: /^(-p|--projects)$/,
      exclude: /^--exclude$/,
      tuning: /^--(output-style|max-?[pP]arallel)$/,
      switches: /^--(all|parallel|nx-bail|verbose)$/,
    },
  ],
  [
    'lerna',
    {
      verbs: /^run$/,
      recursive: /^run$/,
      include: /^--scope$/,
      exclude: /^--ignore$/,
      tuning: /^--(concurrency|loglevel)$/,
      switches: /^--(stream|parallel|(no-)?(bail|prefix|sort))$/,
    },
  ],
  [
    'pnpm',
    {
      verbs: /^(run|run-script|recursive)$/,
      recursive: /^(-r|(--)?recursive|--parallel|--filter|-F)$/,
      include: /^(--filter|-F)$/,
      tuning: /^--(workspace-concurrency|reporter)$/,
      switches: /^(-r|-s|--(recursive|parallel|stream|silent|if-present|aggregate-output|(no-)?(bail|sort|color)))$/,
    },
  ],
  [
    'npm',
    {
      verbs: /^(run|run-script)$/,
      recursive: /^(--?ws|-w|--workspaces?)$/,
      include: /^(-w|--workspace)$/,
      switches: /^(--?ws|-s|--(workspaces|if-present|silent))$/,
    },
  ],
  [
    'yarn',
    {
      verbs: /^(workspaces|foreach|run)$/,
      recursive: /^workspaces?$/,
      include: /^(workspace|--include)$/,
      exclude: /^--exclude$/,
      tuning: /^(-j|--jobs)$/,
      switches: /^(-[AWptvi]+|--(all|worktree|parallel|topological(-dev)?|verbose|interlaced))$/,
    },
  ],
  [
    'bun',
    {
      verbs: /^run$/,
      recursive: /^(--filter|-F|--workspaces)$/,
      include: /^(--filter|-F)$/,
      tuning: /^--elide-lines$/,
      switches: /^--(workspaces|if-present|parallel|sequential)$/,
    },
  ],
  ['tsbt', { verbs: /^script$/, tuning: /^--concurrency$/, switches: /^--(no-server|no-color)$/ }],
]);

const launcher = /^(npx|bunx|pnpx|pnpm|yarn|bun|npm|exec|run|x)$/;

/** Tells whether a root's script hands the script of the same name to its members, and if so to which. */
export function readFanOut(project: Scripted, name: string, isMember: (folder: string) => boolean): FanOut | undefined {
  const seen = new Set<string>();
  const read = (script: string, depth = 0): FanOut | undefined => {
    if (seen.has(script) || depth > deepestCall) return undefined;
    seen.add(script);
    const { commands, isPlain } = readShellLine(project.manifest?.scripts?.[script] ?? '');
    for (const [index, words] of commands.entries()) {
      const direct = readCommand(name, words);
      if (direct) return isPlain && commands.length === 1 ? direct : { filters: undefined };
      const folder = words.includes(name) ? folderOf(words, commands[index - 1]) : undefined;
      const isElsewhere = folder !== undefined && isMember(folder);
      if (isElsewhere || scriptsMentioned(project, words).some((each) => read(each, depth + 1)))
        return { filters: undefined };
    }
    return undefined;
  };
  return read(name);
}

/** The folder in which a command runs a package manager, as after `cd a` or with `--prefix a`. */
function folderOf(words: readonly string[], previous: readonly string[] = []): string | undefined {
  if (!/^(npm|pnpm|yarn|bun)$/.test(words[0] ?? '')) return undefined;
  const parts = words.flatMap((word) => (word.startsWith('-') ? word.split(/=(.*)/, 2) : word));
  const at = parts.findIndex((word) => /^(--prefix|--dir|--cwd|-C)$/.test(word));
  return at >= 0 ? parts[at + 1] : previous[0] === 'cd' ? previous[1] : undefined;
}

function readCommand(name: string, words: readonly string[]): FanOut | undefined {
  // The last tool is the one that counts: in `pnpm turbo run build`, pnpm only starts it.
  for (let start = words.length - 1; start >= 0; start--) {
    const tool = tools.get(words[start]!);
    const call = tool && readCall(tool, words.slice(start + 1));
    const compiles = words[start] === 'tsbt' && name === 'build' && call?.scripts.includes('compile');
    if (!call || !(call.scripts.includes(name) || compiles)) continue;
    const isAlone =
      call.isKnown && call.scripts.join() === name && words.slice(0, start).every((word) => launcher.test(word));
    return { filters: isAlone ? call.filters : undefined };
  }
  return undefined;
}

function readCall(
  tool: Tool,
  args: readonly string[],
): { scripts: string[]; filters: string[]; isKnown: boolean } | undefined {
  const call = { scripts: new Array<string>(), filters: new Array<string>(), isKnown: true };
  let isRecursive = tool.recursive === undefined;
  const pending = [...args];
  for (let word = pending.shift(); word !== undefined; word = pending.shift()) {
    const [option = word, inline] = word.startsWith('-') ? word.split(/=(.*)/) : [];
    const values = (): string[] => (inline ?? pending.shift() ?? '').split(/,(?![^{]*\})/);
    isRecursive ||= tool.recursive?.test(option) === true;
    if (word === '--') {
      call.isKnown = false;
      break;
    }
    if (tool.scripts?.test(option)) call.scripts.push(...values());
    else if (tool.include?.test(option)) call.filters.push(...values());
    else if (tool.exclude?.test(option)) call.filters.push(...values().map((value) => `!${value}`));
    else if (tool.tuning?.test(option)) values();
    else if (word.startsWith('-')) call.isKnown &&= tool.switches.test(option);
    else if (!tool.verbs.test(word) && !/^\d+$/.test(word)) call.scripts.push(word);
  }
  // Selectors that follow the graph or git history are left to the tool that defines them.
  if (call.filters.some((filter) => /\.\.\.|[[^]|^!?(\{|tag:|\/\/)/.test(filter))) call.isKnown = false;
  return isRecursive ? call : undefined;
}
