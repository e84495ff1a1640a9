import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { disposeResident, isRecord, readJson, resident, type TaskContext } from 'tsbt';
import { hashFile } from '../../cache/index.ts';
import type { TypeScriptInstance } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import { isAtLeast } from './instance.ts';
import type { Compiler } from './program.ts';

/** The module through which a version of TypeScript can be kept resident, if it has one. */
export function apiOf(instance: TypeScriptInstance): { kind: 'native' | 'classic'; module: string } | undefined {
  const { directory } = instance;
  if (!isAtLeast(instance, 7, 0)) {
    const module = join(directory, 'lib', 'typescript.js');
    return isAtLeast(instance, 4, 7) && existsSync(module) ? { kind: 'classic', module } : undefined;
  }
  const manifest = readJson(join(directory, 'package.json'));
  const entry = isRecord(manifest) && isRecord(manifest['exports']) ? manifest['exports']['./async'] : undefined;
  const path = isRecord(entry) ? (entry['import'] ?? entry['default']) : entry;
  return typeof path === 'string' ? { kind: 'native', module: join(directory, path) } : undefined;
}

/** How to get the resident compiler of a version, if it can have one. One that has died or is out of date is replaced. */
const residentFor = perRun(async (key, context): Promise<(() => Promise<Compiler>) | undefined> => {
  const instance: TypeScriptInstance = JSON.parse(key);
  const api = apiOf(instance);
  if (!api) return undefined;
  const { env } = context.host;
  const create =
    api.kind === 'native'
      ? await import('./native.ts').then((loaded) => () => new loaded.NativeCompiler(instance, api.module, env))
      : await import('./classic.ts').then((loaded) => () => new loaded.ClassicCompiler(instance, api.module));
  const name = `typescript in ${instance.directory}`;
  const identity = JSON.stringify([instance.version, hashFile(api.module), env['GOGC'], env['GOMEMLIMIT']]);
  const get = (): { identity: string; compiler: Compiler } =>
    resident(
      name,
      () => ({ identity, compiler: create() }),
      ({ compiler }) => compiler.close(),
    );
  return async () => {
    if (get().identity !== identity || get().compiler.isClosed) await disposeResident(name);
    return get().compiler;
  };
});

/** The compiler to hand a task's work to: the resident one of that version, started if need be, or else its `tsc`. */
export async function compilerFor(instance: TypeScriptInstance, context: TaskContext): Promise<Compiler> {
  const obtain = await residentFor(JSON.stringify(instance), context);
  return obtain?.() ?? new (await import('./command-line.ts')).CommandLineCompiler(instance, context.exec);
}
