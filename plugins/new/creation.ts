import { existsSync, mkdtempSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import {
  BuildError,
  UsageError,
  installation,
  isBuildError,
  isInside,
  optionsOf,
  quoteWord,
  relativePath,
  showPath,
  type State,
  type TemplateRequest,
} from 'tsbt';
import { answerFields } from './answers.ts';
import { parseArguments, type NewArguments } from './arguments.ts';
import { builtIns, descriptionOf, listing, unknownTemplate } from './catalog.ts';
import { expandTemplate, projectFolder } from './giter8/expansion.ts';
import { asBoolean } from './giter8/formats.ts';
import type { Warn } from './giter8/renderer.ts';
import { readTemplate, type Template } from './giter8/template.ts';
import { checkMember, enlist, findWorkspace, parentOfMember, type Workspace } from './membership.ts';
import type { Prompts } from './prompts.ts';
import { linkSdk, sdkMarker } from './sdk.ts';
import { withoutCredentials } from './source/git.ts';
import { versionOnNpm } from './source/npm.ts';
import { details, otherSources, usage } from './usage.ts';
import { writeProject } from './writer.ts';

/** A template that declares this field can become a member of the workspace around it. */
const memberField = 'workspace_member';

/** Runs `new` with the words that follow it. */
export async function createProject(words: readonly string[], start: State): Promise<void> {
  const flags = optionsOf(start).flatMap(({ name, value }) => (value === undefined && name !== 'version' ? name : []));
  const args = parseArguments(words, flags);
  const state = start.with({ options: args.flags.reduce((options, flag) => options.with(flag), start.options) });
  const { host, signal } = state;
  if (args.flags.includes('help')) return state.print(`${usage}\n\n${details}\n\n${listing()}`);
  const canAsk = !args.yes && host.stdin.isTTY && host.stderr.isTTY && host.env['TERM'] !== 'dumb';
  const prompts = canAsk ? (await import('./prompts.ts')).createPrompts(host, signal) : undefined;
  await state.withTerminal(async () => {
    const source = args.template ?? (await prompts?.choose(builtIns()));
    if (source !== undefined) return fetchAndApply(source, args, state, prompts);
    if (words.length > 0) throw new UsageError('new needs a template.', { hint: `${listing()}\n${otherSources}` });
    state.print(`${usage}\n\n${listing()}\n\n${otherSources}`);
  });
}

async function fetchAndApply(source: string, args: NewArguments, state: State, prompts?: Prompts): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), 'tsbt-template-'));
  const { branch, tag, directory } = args;
  const request = { source, options: { branch, tag, directory }, scratch, state };
  let fetched: string | undefined;
  // A fetched copy is gone by the time a message is read, so that names a file as the template's author knows it.
  const original = (file: string): string =>
    fetched !== undefined && isInside(fetched, file)
      ? `${withoutCredentials(source)}/${relativePath(fetched, file)}`
      : file;
  const warned = new Set<string>();
  const warn: Warn = (message, file) => {
    const text = `${showPath(original(file), state.host.cwd)}: ${message}`;
    if (!warned.has(text)) state.log.warn(text);
    warned.add(text);
  };
  try {
    const found: unknown = await state.build.hooks.resolveTemplate.promise(request);
    if (found === undefined || found === null) throw unknownTemplate(source, state);
    if (typeof found !== 'string') throw new BuildError('A tap on resolveTemplate must give a folder or nothing.');
    const folder = resolve(state.host.cwd, found);
    if (isInside(scratch, folder)) fetched = folder;
    await applyTemplate(readTemplate(subfolder(folder, args, source), warn), args, request, { prompts, warn });
  } catch (error) {
    if (fetched === undefined || !isBuildError(error) || !error.position) throw error;
    const { message, hint, position } = error;
    throw new BuildError(message, { hint, position: { ...position, file: original(position.file) } });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function applyTemplate(
  template: Template,
  args: NewArguments,
  { source, state }: TemplateRequest,
  { prompts, warn }: { prompts: Prompts | undefined; warn: Warn },
): Promise<void> {
  const { host, log, signal } = state;
  const out = args.out === undefined ? undefined : resolve(host.cwd, args.out);
  const workspace = workspaceToJoin(template, args, out === undefined ? host.cwd : resolve(out, '..'));
  const known = new Map([
    ['tsbt_version', installation.version],
    ['tsbt_dollar', '$'],
    [memberField, workspace ? 'yes' : 'no'],
  ]);

  const ask: Prompts['ask'] | undefined =
    prompts &&
    (async (name, suggestion, note) => {
      // A member has no workflow of its own, which is all that this field is for.
      if (workspace && name === 'tsbt_source' && suggestion !== undefined) return suggestion;
      prompts.introduce(descriptionOf(template) || withoutCredentials(source));
      return prompts.ask(name, suggestion, note);
    });
  const values = await answerFields(template.fields, {
    given: args.fields,
    known,
    ask,
    versionOnNpm: (name, wanted) => versionOnNpm(state, name, wanted),
    warn,
  });
  prompts?.close();

  const files = expandTemplate(template, values, warn);
  if (files.length === 0) throw new BuildError(`The template ${withoutCredentials(source)} gives no files.`);
  const name = out === undefined ? projectFolder(values) : '.';
  const base = out ?? (workspace ? parentOfMember(workspace, host.cwd, name) : host.cwd);
  const directory = join(base, name);
  if (workspace) checkMember(workspace, directory, files);
  signal.throwIfAborted();

  let enlisted = false;
  function finish(): void {
    if (files.some(({ path }) => path === sdkMarker)) linkSdk(directory);
    if (workspace) enlisted = enlist(workspace, directory);
  }
  writeProject({ base, directory }, files, { force: state.options.has('force'), finish });

  const shown = showPath(directory, host.cwd);
  const count = `${files.length} ${files.length === 1 ? 'file' : 'files'}`;
  log.info(
    `Created ${count} in ${shown === '.' ? 'this folder' : shown}${workspace ? ', a member of the workspace' : ''}.`,
  );
  if (workspace && enlisted) log.info(`Added it to ${showPath(workspace.file, host.cwd)}.`);
  if (files.some(({ path }) => path === sdkMarker)) {
    log.info(`Next: ${shown === '.' ? '' : `cd ${forShell(shown)} && `}tsbt compile test`);
  }
}

const forShell = (path: string): string => (/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`);

function workspaceToJoin(template: Template, { fields }: NewArguments, from: string): Workspace | undefined {
  if (!template.fields.some(({ name }) => name === memberField)) return undefined;
  const choice = fields.get(memberField);
  if (choice !== undefined && asBoolean(choice) !== true) return undefined;
  const workspace = findWorkspace(from);
  if (workspace || choice === undefined) return workspace;
  throw new UsageError(`--${memberField}=${choice} needs a workspace around the new project, and there is none.`);
}

function subfolder(folder: string, { directory }: NewArguments, template: string): string {
  const path = resolve(folder, directory ?? '.');
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  if (isFolder && isInside(realpathSync(folder), realpathSync(path))) return path;
  const shown = withoutCredentials(template);
  if (directory !== undefined) throw new BuildError(`${shown} has no folder ${quoteWord(directory)}.`);
  throw new BuildError(`A resolver gave ${folder} for ${shown}, but there is no such folder.`);
}
