// Node.js's hooks for the imports that are typed at the prompt.
import type { InitializeHook, ResolveHook } from 'node:module';
import type { Imports } from './protocol.ts';

let imports: Imports & { readonly repl: string };

/** Takes the settings from the REPL's thread. */
export const initialize: InitializeHook<typeof imports> = (data) => void (imports = data);

/** Resolves what the REPL imports as a module in the project's folder would. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const { parentURL = '' } = context;
  if (parentURL !== imports.repl && !/\/(?:repl|REPL\d+)$/.test(parentURL)) return next(specifier, context);
  const { own, added, parent } = imports;
  const isAdded = added?.names.some((name) => `${specifier}/`.startsWith(`${name}/`));
  const wanted = specifier === own?.name ? own.entry : specifier;
  return next(wanted, { ...context, parentURL: isAdded ? added?.parent : parent });
};
