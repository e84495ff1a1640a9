import { readInvocation, valuesOf, type Invocation } from '../../../toolkit/script/invocation.ts';
import type { CompilerOptions } from '../keys.ts';

/** One run of `tsc` that a resident compiler can stand in for. Its paths are as they were written. */
export interface TscCall {
  /** Configuration files, or their folders. Those of `tsc -b` may have a `*`, which the shell would expand. */
  readonly projects: readonly string[];
  /** Whether it is `tsc -b`, which follows references. */
  readonly followsReferences: boolean;
  readonly options: CompilerOptions;
}

const byLowerCase = (names: string): Map<string, string> =>
  new Map(names.split(/\s+/).map((name) => [name.toLowerCase(), name]));

// A flag that is not listed leaves the script to the shell, so these lists need not be complete.
const switches = byLowerCase(`allowJs allowSyntheticDefaultImports checkJs composite declaration declarationMap
  emitDeclarationOnly esModuleInterop importHelpers incremental inlineSourceMap inlineSources isolatedDeclarations
  isolatedModules noCheck noEmit noEmitOnError noImplicitAny noUnusedLocals noUnusedParameters removeComments
  resolveJsonModule skipLibCheck sourceMap strict stripInternal verbatimModuleSyntax`);
const valued = byLowerCase('declarationDir jsx module moduleResolution newLine outDir rootDir target tsBuildInfoFile');
const lists = byLowerCase('customConditions lib types');
const shortNames = byLowerCase('').set('b', 'build').set('p', 'project').set('d', 'declaration');
shortNames.set('m', 'module').set('t', 'target').set('i', 'incremental').set('f', 'force');

function readCall(args: readonly string[]): TscCall | undefined {
  const pending = [...args];
  const followsReferences = /^(-b|--build)$/.test(pending[0] ?? '') && pending.shift() !== undefined;
  const projects: string[] = [];
  const options: Record<string, unknown> = {};
  const readSwitch = (): boolean => !/^(true|false)$/.test(pending[0] ?? '') || pending.shift() === 'true';
  for (let word = pending.shift(); word !== undefined; word = pending.shift()) {
    if (/[?~$`<>%{[]|\*\*/.test(word) || (word[0] !== '-' && !followsReferences)) return undefined;
    const written = word.replace(/^--?/, '').toLowerCase();
    const name = shortNames.get(written) ?? written;
    if (word[0] !== '-') projects.push(word);
    else if (name === 'pretty' || (followsReferences && /^(verbose|v|force)$/.test(name))) readSwitch();
    else if (switches.has(name) && !(followsReferences && written === 'd')) options[switches.get(name)!] = readSwitch();
    else {
      const value = pending.shift();
      if (value === undefined || /[*?~$`<>%]/.test(value) || followsReferences) return undefined;
      if (name === 'project') projects[0] = value;
      else if (valued.has(name)) options[valued.get(name)!] = value === 'null' ? null : value;
      else if (lists.has(name)) options[lists.get(name)!] = value.split(',');
      else return undefined;
    }
  }
  return { projects: projects.length > 0 ? projects : ['.'], followsReferences, options };
}

const invocationOf = (words: readonly string[]): Invocation =>
  readInvocation(
    words.map((value) => ({ value })),
    {},
  );

/** The words of a command, from its program on. */
export const programOf = (words: readonly string[]): string[] => valuesOf(invocationOf(words));

/** Whether a command runs `tsc`, and if so with which arguments. */
export function tscArguments(words: readonly string[]): readonly string[] | undefined {
  const [program, ...args] = programOf(words);
  return program === 'tsc' ? args : undefined;
}

/** The call that a command is, if it is one that a resident compiler can stand in for. */
export function readTscCall(words: readonly string[]): TscCall | undefined {
  const args = tscArguments(words);
  // No other variable changes what the compiler does.
  return args && !('NODE_OPTIONS' in invocationOf(words).env) ? readCall(args) : undefined;
}
