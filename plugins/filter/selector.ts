/** One `--filter`, in pnpm's notation. The parts that are given must all match. */
export interface Selector {
  readonly excludes: boolean;
  readonly name?: string;
  /** A glob of folders, relative to the user's. */
  readonly folder?: string;
  /** A git ref since which the project has changed. */
  readonly since?: string;
  readonly withDependencies: boolean;
  readonly withDependents: boolean;
  /** Whether only what the matches lead to is meant, and not they themselves. */
  readonly withoutSelf: boolean;
}

/** Reads `!`, `...^`, `name{folder}[ref]` and `^...`, in that order and each optional. */
export function parseSelector(text: string): Selector {
  const [, not, before, middle = '', after] = /^(!)?(\.\.\.\^?)?(.*?)(\^?\.\.\.)?$/s.exec(text) ?? [];
  const form = {
    excludes: not !== undefined,
    withDependents: before !== undefined,
    withDependencies: after !== undefined,
    withoutSelf: `${before}${after}`.includes('^'),
  };
  if (/^\.\.?([/\\]|$)/.test(middle)) return { ...form, folder: middle };
  // Braces with a comma in them are a glob's.
  const [isWhole, name, folder, since] = /^([^{}[\]]+)?(?:\{([^},]+)\})?(?:\[([^\]]+)\])?$/.exec(middle) ?? [];
  return isWhole ? { ...form, name, folder, since } : { ...form, name: middle };
}
