import { disposeResident, resident, type TaskContext } from 'tsbt';
import { hashFile } from '../../cache/index.ts';
import type { Job } from '../incremental/job.ts';
import type { TypeScriptInstance } from '../keys.ts';
import { perRun } from '../run-memo.ts';
import type { Compiler } from './program.ts';
import { apiOf, needOfCommandLine } from './stand-in.ts';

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

/** The compiler to hand a compilation to: the resident one of its version, started if need be, or else its program. */
export async function compilerFor({ compilation, roots }: Job, context: TaskContext): Promise<Compiler> {
  const { compiler } = compilation;
  const need =
    roots.size + compilation.references.length === 0
      ? 'its tsconfig selects nothing'
      : needOfCommandLine(compilation, context);
  const obtain = need === undefined ? await residentFor(JSON.stringify(compiler), context) : undefined;
  if (obtain) return obtain();
  context.log.debug(`The compiler runs through its command line, since ${need}.`);
  return new (await import('./command-line.ts')).CommandLineCompiler(compilation, context);
}
