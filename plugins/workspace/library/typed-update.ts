import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BuildError, readText, RecordingReader, relativePath, rewriteText, type TaskContext } from 'tsbt';
import { readWorkspace, type Workspace } from '../discovery.ts';
import { isFrozen } from '../install-command.ts';
import type { Fault } from '../installed-tree.ts';
import { install, withInstallLock } from '../installer.ts';
import { lockfilePath } from '../layout.ts';
import { installedAt, installsOf } from '../lockfile.ts';
import { contentOf, replaceContent } from '../manifest-files.ts';
import { manifestFile } from '../members.ts';
import { resolversOf } from '../resolvers.ts';
import { findFaults, markFile } from '../tree-check.ts';
import { describeChange, findClashes, findRemovals, type Change } from './changes.ts';

async function write(changes: readonly Change[]): Promise<void> {
  const { setInJson, setInYaml } = await import('./text-edit.ts');
  for (const { file, path, name, range } of changes) {
    const isJson = file.endsWith('.json');
    const text = existsSync(file) ? readText(file) : isJson ? '{\n  "private": true\n}\n' : '';
    rewriteText(file, isJson ? setInJson(text, [...path, name], range) : setInYaml(text, path.join(), name, range));
  }
}

/** What `node_modules` cannot show, such as a dependency that was removed or a new override, shows in the files' times. */
function editedSinceInstall(workspace: Workspace): Fault[] {
  const { layout, members } = workspace;
  if (!layout.manager.lockfile) return [];
  const timeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const since = Math.max(installedAt(workspace), timeOf(markFile(layout)));
  return [...members.map(manifestFile), join(layout.root, 'pnpm-workspace.yaml')]
    .filter((file) => since > 0 && timeOf(file) > since)
    .map((file) => ({ text: `${relativePath(layout.root, file)} has changed` }));
}

/** Writes what the build declares and has it installed, or else leaves manifests and lockfile as they were. */
async function applyChanges(workspace: Workspace, changes: readonly Change[], context: TaskContext): Promise<Fault[]> {
  const { layout } = workspace;
  const faults = changes.map((change) => ({ text: `the build declares ${describeChange(change, layout.root)}` }));
  if (isFrozen(context.host.env) && layout.manager.lockfile) {
    throw new BuildError(`CI is set, so the lockfile is frozen, but ${faults[0]?.text}.`, {
      position: changes[0]?.position,
      hint: 'Run tsbt update on your own machine, and commit the manifest and the lockfile.',
    });
  }
  for (const change of changes) {
    const file = change.file.endsWith('.json') ? manifestFile({ directory: dirname(change.file) }) : change.file;
    if (file === change.file) continue;
    throw new BuildError('tsbt edits a manifest only if it is a package.json.', {
      position: { file },
      hint: `Add ${change.name}@${change.range} to its ${change.path.join('.')} yourself.`,
    });
  }
  const files = new Set([...changes.map(({ file }) => file), ...installsOf(workspace).map(lockfilePath)]);
  await withInstallLock(layout, context, async () => {
    const originals = [...files].map((file) => [file, contentOf(file)] as const);
    try {
      await write(changes);
      const edited = readWorkspace(new RecordingReader(), layout.root);
      await install(edited, context, {
        resolvers: resolversOf(context.state),
        reasons: faults,
        changes,
        isWhole: true,
        holdsLock: true,
      });
    } catch (error) {
      for (const [file, content] of originals) replaceContent(file, content);
      throw error;
    }
  });
  for (const change of changes) context.log.info(`Wrote ${describeChange(change, layout.root)}.`);
  return faults;
}

/** The install of an `update` that the user has typed. It gives the reasons why one was needed. */
export async function updateAsTyped(
  workspace: Workspace,
  changes: readonly Change[],
  context: TaskContext,
): Promise<Fault[]> {
  const { state, log, options } = context;
  for (const warning of [...findRemovals(state.build), ...findClashes(state.build)]) log.warn(warning);
  if (changes.length > 0) return applyChanges(workspace, changes, context);
  const isForced = options.has('force') && workspace.layout.manager.lockfile !== undefined;
  const reasons = isForced ? [{ text: '--force was given' }] : editedSinceInstall(workspace);
  const faults = [...findFaults(workspace), ...reasons];
  if (faults.length > 0) await install(workspace, context, { resolvers: resolversOf(state), reasons, isWhole: true });
  return faults;
}
