import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, toError, type State, type TemplateRequest } from 'tsbt';
import { execFor } from './programs.ts';

const unpackedLimit = 512 * 1024 * 1024;

/**
 * Whether text is a package's name, with or without a version, range or tag. npm would also take a folder or a
 * repository in their place, and run its scripts.
 */
export function isRegistrySpec(spec: string): boolean {
  const shape = /^(?:@\w[\w.-]*\/)?\w[\w.-]*(?:@[\w^~<>=*][\w^~<>=*.|+ -]*)?$/;
  return shape.test(spec) && !isTarball(spec);
}

/** Whether a name is that of a packed package. */
export function isTarball(name: string): boolean {
  return /\.(?:tgz|tar\.gz|tar)$/i.test(name);
}

/** npm itself does the asking, so the user's registries, tokens, proxy and cache all apply. */
async function npm(state: State, command: string, spec: string, ...args: string[]): Promise<string> {
  if (!isRegistrySpec(spec)) throw new BuildError(`"${spec}" is not a package's name and version.`);
  const always = [
    '--ignore-scripts',
    '--no-update-notifier',
    '--fetch-retries=0',
    ...(state.options.has('offline') ? ['--offline'] : []),
  ];
  const result = await execFor(state)('npm', [command, spec, ...args, ...always], { quiet: true, allowFailure: true });
  if (result.exitCode === 0) return result.stdout;
  const lines = result.stderr.split('\n').flatMap((line) => /^npm (?:error|ERR!) (.+)/.exec(line)?.[1] ?? []);
  const cause = lines.find((line) => !/^(?:code|errno|syscall) /.test(line)) ?? result.stderr.trim();
  throw new BuildError(`npm cannot fetch ${spec}: ${cause}`);
}

/** The newest version of a package under a tag or in a range. */
export async function versionOnNpm(state: State, name: string, tagOrRange: string): Promise<string> {
  const { default: semver } = await import('semver');
  const output = await npm(state, 'view', `${name}@${tagOrRange}`, 'version', '--json');
  const versions = [JSON.parse(output.trim() || '[]')].flat().filter((version) => semver.valid(version));
  const [newest] = semver.rsort<string>(versions);
  if (newest === undefined) throw new BuildError(`No version of ${name} matches ${tagOrRange}.`);
  return newest;
}

/** Downloads and unpacks a package without installing it, and gives the folder. */
export async function downloadTemplate(spec: string, request: TemplateRequest): Promise<string> {
  const downloads = join(request.scratch, 'download');
  mkdirSync(downloads);
  await npm(request.state, 'pack', spec, `--pack-destination=${downloads}`, '--no-dry-run');
  return unpackTemplate(join(downloads, readdirSync(downloads)[0] ?? ''), request);
}

/** Unpacks the files of a package's tarball, and gives the folder. */
export async function unpackTemplate(file: string, { scratch, source: template }: TemplateRequest): Promise<string> {
  const { extract } = await import('tar');
  const cwd = join(scratch, 'package');
  mkdirSync(cwd);
  let size = 0;
  try {
    await extract({
      file,
      cwd,
      strip: 1,
      strict: true,
      preserveOwner: false,
      // As in an install by npm, links are left out.
      filter: (_, entry) => 'type' in entry && entry.type.endsWith('File') && (size += entry.size) <= unpackedLimit,
    });
  } catch (error) {
    throw new BuildError(`Cannot unpack ${template}: ${toError(error).message}`, { cause: error });
  }
  if (size > unpackedLimit) throw new BuildError(`${template} unpacks to over 512 MB.`);
  return cwd;
}

/** Refuses a package that was never meant as a template, which a slip in the name can easily bring. */
export function requireTemplate(folder: string, template: string): void {
  const marks = ['src/main/g8', 'default.properties', 'project/default.properties'];
  if (marks.some((mark) => existsSync(join(folder, mark)))) return;
  throw new BuildError(`The package ${template} is not a template: it has no src/main/g8 and no default.properties.`, {
    hint: `To apply it all the same, or a --directory of it, write npm:${template}.`,
  });
}
