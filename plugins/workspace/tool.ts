import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { BuildError, createExec, isBuildError, readText } from 'tsbt';
import type { InstallContext } from './install-context.ts';
import { readIfValid } from './installed-tree.ts';
import type { Resolver } from './keys.ts';
import { isPackageName } from './links.ts';
import { withLock } from './lock.ts';
import { resolversOf } from './resolvers.ts';

type Packages = Readonly<Record<string, string>>;

/** The build whose registries a tool comes from. */
export interface ToolSite {
  readonly root: string | undefined;
  readonly resolvers: readonly Resolver[];
}

const siteOf = ({ root, state }: InstallContext): ToolSite => ({
  root: root ?? state?.build.root,
  resolvers: state ? resolversOf(state) : [],
});

/** See `installTool`. */
export async function ensureTool(packages: Packages, context: InstallContext, site = siteOf(context)): Promise<string> {
  const npmrc =
    site.root !== undefined && existsSync(join(site.root, '.npmrc')) ? join(site.root, '.npmrc') : undefined;
  const registries = site.resolvers.map(({ scope, url }) => `--${scope ? `${scope}:` : ''}registry=${url}`);
  // What one build's own registry has under a name is not for other builds to run.
  const origin = [...registries, ...((npmrc && readText(npmrc).match(/^[ \t]*(@.+:)?registry\s*=.*\S/gm)) || [])];
  const entries = Object.entries(packages).sort(([a], [b]) => (a < b ? -1 : 1));
  const label = entries.map(([name, range]) => `${name}@${range}`).join(', ');
  if (entries.length === 0 || !entries.every(([name, range]) => isPackageName(name) && typeof range === 'string')) {
    throw new BuildError(`installTool takes ranges by package name, but was given ${JSON.stringify(packages)}.`, {
      hint: "For example: installTool({ esbuild: '^0.25' }, context).",
    });
  }
  // Packages choose their native parts by platform, and a home folder may be shared between machines.
  const identity = createHash('sha256').update(JSON.stringify([entries, process.platform, process.arch, ...origin]));
  const title = Object.keys(packages).sort()[0]?.replace('@', '').replace('/', '-');
  const folder = join(context.host.home, 'tools', 'v1', `${title}-${identity.digest('hex').slice(0, 16)}`);
  const isComplete = (): boolean =>
    entries.every(([name]) => readIfValid(join(folder, 'node_modules', name, 'package.json')) !== undefined);

  if (isComplete()) return folder;
  if (context.options.has('no-install')) {
    throw new BuildError(`${label} is not in tsbt's home folder yet.`, {
      hint: 'Run the command once without --no-install.',
    });
  }
  return withLock(folder, `an install of ${label}`, context, async () => {
    if (isComplete()) return folder;
    const draft = makeDraft(folder);
    try {
      if (npmrc !== undefined) copyFileSync(npmrc, join(draft, '.npmrc'));
      await fetchInto(draft, packages, label, registries, context);
      // It may hold a token.
      rmSync(join(draft, '.npmrc'), { force: true });
      // The lock only saves a second download. It is the rename that keeps a half-installed tool from being seen.
      if (!isComplete()) {
        rmSync(folder, { recursive: true, force: true });
        renameSync(draft, folder);
      }
      return folder;
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  });
}

/** Makes an empty folder beside the tool's, and removes those that killed installs have left. */
function makeDraft(folder: string): string {
  const prefix = `${basename(folder)}.draft-`;
  for (const name of readdirSync(dirname(folder)).filter((each) => each.startsWith(prefix))) {
    rmSync(join(dirname(folder), name), { recursive: true, force: true, maxRetries: 3 });
  }
  return mkdtempSync(join(dirname(folder), prefix));
}

async function fetchInto(
  directory: string,
  packages: Packages,
  label: string,
  registries: readonly string[],
  context: InstallContext,
): Promise<void> {
  const { host, log, signal, options } = context;
  const offline = options.has('offline');
  log.info(`Installing ${label} into tsbt's home folder.`);
  // npm 12 runs no install script that is not allowed, and that is how Bun and pnpm put their programs in place.
  const allowScripts = Object.fromEntries(Object.keys(packages).map((name) => [name, true]));
  const manifest = { private: true, dependencies: packages, allowScripts };
  writeFileSync(join(directory, 'package.json'), JSON.stringify(manifest, null, 2));
  // Each of these overrides something that an enclosing `npm run` or the user's configuration may have set.
  const plain = ['--prefix', directory, '--global=false', '--include=optional', '--install-links', '--dry-run=false'];
  const quiet = ['--no-audit', '--no-fund', '--no-update-notifier'];
  try {
    await createExec({ host, log, signal, directory })(
      'npm',
      ['install', ...plain, ...quiet, ...registries, ...(offline ? ['--offline'] : [])],
      { quiet: true, label: 'npm install' },
    );
  } catch (cause) {
    if (!isBuildError(cause) || signal.aborted) throw cause;
    if (!offline) throw new BuildError(`Cannot install ${label}: ${cause.message}`, { hint: cause.hint, cause });
    throw new BuildError(`${label} is not in tsbt's home folder yet, and cannot be installed offline.`, {
      hint: 'Run the command once without --offline.',
      cause,
    });
  }
}
