import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findPin, pinFileIn, readRelease, type Pin, type Release } from '../plugins/launcher/pin.cts';
import { homeOf, shortHash } from '../plugins/server/site.cts';
import { readSavedText } from '../plugins/single-file/saved-text.cts';

/** Set in a process that one copy has handed to another, whatever their versions, so that it is never handed on. */
const handedOver = Symbol.for('tsbt.handedOver');
const ownFolder = join(__dirname, '..', '..');

interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly bin?: string | { readonly tsbt?: string };
  readonly dependencies?: { readonly tsbt?: string };
  readonly devDependencies?: { readonly tsbt?: string };
}

/** What is wrong with a manifest is for the build's load to say. */
function manifestIn(folder: string, read = (file: string) => readFileSync(file, 'utf8')): Manifest {
  try {
    return JSON.parse(read(join(folder, 'package.json'))) ?? {};
  } catch {
    return {};
  }
}

function programIn(folder: string): string | undefined {
  const { name, bin } = manifestIn(folder);
  const path = typeof bin === 'object' ? bin?.tsbt : bin;
  return name === 'tsbt' && typeof path === 'string' && existsSync(join(folder, path)) ? join(folder, path) : undefined;
}

/** The link in the home folder that leads to a release once it has been fetched. */
function linkFor({ kind, value }: Release, home: string): string {
  const stats = kind === 'tarball' && existsSync(value) ? statSync(value) : undefined;
  const identity = [value, stats?.ino, stats?.size, stats?.ctimeMs, process.platform, process.arch];
  return join(home, 'launcher', 'v1', shortHash(identity.join('\0')));
}

async function pinnedProgram(pin: Pin, cwd: string, args: readonly string[]): Promise<string | undefined> {
  const release = readRelease(pin.text, pin.base);
  if (release?.kind === 'version' && release.value === manifestIn(ownFolder).version) return __filename;
  const home = homeOf(cwd, process.env);
  const link = release && release.kind !== 'folder' ? linkFor(release, home) : undefined;
  const known = link ?? release?.value;
  const fetch = async (): Promise<string> => (await import('./fetching.mts')).fetchPinned(pin, { home, link, args });
  return (known && programIn(known)) ?? programIn(await fetch());
}

/** A link that tsbt made to itself for the compiler, as in a plugin's project, is no choice of the build's. */
function installedProgram(folder: string): string | undefined {
  const copy = join(folder, 'node_modules', 'tsbt');
  if (!existsSync(copy)) return undefined;
  const { dependencies, devDependencies } = manifestIn(folder, readSavedText);
  return (dependencies?.tsbt ?? devDependencies?.tsbt) === undefined ? undefined : programIn(copy);
}

function pinIn(folder: string): Pin | undefined {
  const file = pinFileIn(folder);
  return existsSync(file) && statSync(file).isFile() ? findPin(readSavedText(file), folder) : undefined;
}

/** Runs the first copy of tsbt that some folders pin or have installed, in this process, unless it is this one. */
export async function handOver(folders: readonly string[], cwd: string, args: readonly string[]): Promise<boolean> {
  for (const folder of handedOver in globalThis ? [] : folders) {
    const pin = pinIn(folder);
    const program = pin ? await pinnedProgram(pin, cwd, args) : installedProgram(folder);
    if (program === undefined) continue;
    const real = realpathSync.native(program);
    if (dirname(real) === __dirname) return false;
    Object.assign(globalThis, { [handedOver]: true });
    process.argv[1] = real;
    require(real);
    return true;
  }
  return false;
}
