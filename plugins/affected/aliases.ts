import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import type { Build } from 'tsbt';
import type { Alias } from './config-texts.ts';

/** The text with which each specifier starts that an alias maps. It is empty if there is none. */
function startOf({ key, isPattern }: Alias): string {
  if (!isPattern) return key;
  if (key.replace(/\([^()]*\)/g, '').includes('|')) return '';
  const [, literal = ''] = /^\^((?:(?:[\w@~#/-]|\\\W)(?![*?{]))*)/.exec(key) ?? [];
  return literal.replaceAll('\\', '');
}

/**
 * The text by which a search finds all who use an alias. There is none if it can map a relative path, or an installed
 * package, which other packages and compilers import out of sight.
 */
export function signOf(alias: Alias, { projects, root }: Build): string | undefined {
  const start = startOf(alias);
  if (!/^[\w@~#$]/.test(start) || isBuiltin(start)) return undefined;
  const name = /^(@[^/]*\/)?[^/]*/.exec(start)?.[0] ?? '';
  const isMembers = ({ manifest }: Build['projects'][number]): boolean => manifest?.name?.startsWith(name) === true;
  if (!/^@?\w/.test(name) || projects.some(isMembers)) return start;
  const isInstalled = ['', '.pnpm/node_modules'].some((folder) => existsSync(join(root, 'node_modules', folder, name)));
  return isInstalled || projects.some((project) => project.hasDependency(name)) ? undefined : start;
}

/** What an alias makes of a specifier. If a part of that is computed, it may be anything that the alias leads to. */
export function applyAlias({ key, isPattern, targets }: Alias, specifier: string): readonly string[] {
  if (!isPattern) {
    const rest = specifier.slice(key.length);
    const isMapped = specifier.startsWith(key) && (key.endsWith('/') || /^($|[/?$])/.test(rest));
    return isMapped ? targets.map((target) => `${target}/${rest}`.replace(/\/+$/, '').replace(/\/+/g, '/')) : [];
  }
  let match: RegExpExecArray | null;
  try {
    match = new RegExp(key).exec(specifier);
  } catch {
    return targets;
  }
  if (!match) return specifier.includes('${') || specifier.endsWith('/') ? targets : [];
  const [groups, rest] = [match, specifier.slice(match[0].length)];
  return targets.map((target) => target.replace(/\$(\d)/g, (_, at: string) => groups[Number(at)] ?? '') + rest);
}
