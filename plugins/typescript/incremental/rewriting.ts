import { dirname, resolve } from 'node:path';
import {
  BuildError,
  isBuildError,
  isRecord,
  relativePath,
  showPath,
  toError,
  userPosition,
  type TaskContext,
} from 'tsbt';
import type { Output } from '../compiler/program.ts';
import type { CompilerOutputFile, OutputTransformer } from '../keys.ts';
import type { Job } from './job.ts';

const inlineMap = /(?<=^\/\/# sourceMappingURL=data:application\/json;base64,)[\w+/=]+/m;

/** Has a source map name the file as it is on disk, where the compiler saw it laid among the other sources. */
function withRealSources(output: Output, origins: Job['origins']): Output {
  const folder = dirname(output.path);
  const redirect = (text: string): string => {
    const map: unknown = JSON.parse(text);
    if (!isRecord(map) || !Array.isArray(map['sources']) || map['sourceRoot']) return text;
    const sources = map['sources'].map((source) => {
      const origin = origins.get(resolve(folder, String(source)));
      return origin === undefined ? source : relativePath(folder, origin);
    });
    return JSON.stringify({ ...map, sources });
  };
  if (output.source !== undefined && !origins.has(output.source)) return output;
  if (output.path.endsWith('.map')) return { ...output, text: redirect(output.text) };
  const recode = (data: string): string =>
    Buffer.from(redirect(Buffer.from(data, 'base64').toString())).toString('base64');
  return { ...output, text: output.text.replace(inlineMap, recode) };
}

async function rewriteOne(
  transformer: OutputTransformer,
  file: CompilerOutputFile,
  context: TaskContext,
): Promise<CompilerOutputFile> {
  const shown = showPath(file.path, context.host.cwd);
  let result: unknown;
  try {
    result = await transformer.rewrite(file, context);
  } catch (thrown) {
    context.signal.throwIfAborted();
    const error = toError(thrown);
    const { position = userPosition(error), hint } = isBuildError(error) ? error : {};
    throw new BuildError(`An output transformer failed on ${shown}: ${error.message}`, { position, hint });
  }
  if (result === undefined) return file;
  const { text, map = file.map } = isRecord(result) ? result : { text: result };
  if (typeof text === 'string' && (map === undefined || typeof map === 'string')) return { ...file, text, map };
  throw new BuildError(`An output transformer gave no text for ${shown}.`, {
    hint: 'Return a string, { text, map } with strings, or undefined to leave the file as it is.',
  });
}

/** What is to be written of the compiler's output: that, with true source maps, after the job's transformers. */
export async function rewriteOutputs(job: Job, made: readonly Output[], context: TaskContext): Promise<Output[]> {
  const { origins, transformers } = job;
  const outputs = new Map(made.map((each) => [each.path, withRealSources(each, origins)]));
  for (const output of transformers.length > 0 ? made.filter(({ path }) => !path.endsWith('.map')) : []) {
    const { path } = output;
    const map = outputs.get(`${path}.map`);
    const source = output.source && (origins.get(output.source) ?? output.source);
    let file: CompilerOutputFile = { path, source, text: outputs.get(path)?.text ?? output.text, map: map?.text };
    for (const transformer of transformers) file = await rewriteOne(transformer, file, context);
    context.signal.throwIfAborted();
    outputs.set(path, { ...output, text: file.text });
    if (map && file.map !== undefined) outputs.set(map.path, { ...map, text: file.map });
  }
  return [...outputs.values()];
}
