// Node.js's hook for `import`, in the two forms that its versions take.
import type { ResolveFnOutput, ResolveHook, ResolveHookContext } from 'node:module';
import type { OpenOverlay } from './resolver.cts';

const openOverlay: OpenOverlay = require('./resolver.cjs');
const { fileURLToPath, pathToFileURL } = process.getBuiltinModule('node:url');

const overlay = openOverlay(process.env['TSBT_OVERLAY'] ?? '');

type Next = Parameters<ResolveHook>[2];

function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: Next,
): ResolveFnOutput | Promise<ResolveFnOutput> {
  if (!context.parentURL?.startsWith('file:')) return next(specifier, context);
  const importer = fileURLToPath(context.parentURL);
  const place = overlay.placeOf(importer);
  const parentURL = place === importer ? context.parentURL : pathToFileURL(place).href;
  const wanted = /^(?:\.\.?(?:\/|$)|\/|file:)/.test(specifier) ? new URL(specifier, parentURL) : undefined;
  const real = wanted && overlay.find(fileURLToPath(wanted), place);
  return real === undefined
    ? next(specifier, { ...context, parentURL })
    : { url: pathToFileURL(real).href + wanted?.search, shortCircuit: true };
}

// Node.js finds the names of a CommonJS module by reading its text.
exports.resolve = resolve;
