import { files, target, taskKey, type Contribution } from 'tsbt';
import { dependencyProducts, type ClasspathEntry } from '../scripts/index.ts';
import { installedVersion } from './compiler/defaults.ts';
import {
  compilations,
  compilerOptions,
  moduleFormat,
  sourceManaged,
  sources,
  tsconfig,
  typescriptHome,
  typescriptVersion,
} from './keys.ts';
import type { OutputTransformer, Overlay } from './keys.ts';

// Each `import()` goes through the module loader again, which adds up over a thousand projects.
let planning: Promise<typeof import('./config/plan.ts')> | undefined;
let compiling: Promise<typeof import('./compiling.ts')> | undefined;
/** Loads what works out `compilations`. */
export const planner = (): NonNullable<typeof planning> => (planning ??= import('./config/plan.ts'));
/** Loads the body of `compile`. */
export const compiler = (): NonNullable<typeof compiling> => (compiling ??= import('./compiling.ts'));

/** The options of a task that only looks. */
export const looks = { tags: { all: 0 }, readOnly: true };
/** The settings that decide what is compiled, and how. */
export const settings = {
  tsconfig,
  compilerOptions,
  typescriptHome,
  typescriptVersion,
  installedVersion,
  moduleFormat,
};

/** The part of `sourceOverlay` that the compiler sees. */
export const placedSources = taskKey<Overlay>('placedSources', 'The sources that are laid among the others.', {
  namespace: 'typescript',
});

type Dependencies = readonly (readonly ClasspathEntry[] | undefined)[];

/** What is laid among the sources of the dependencies that are imported as source. */
export function overlayOf(dependencies: Dependencies): Overlay {
  const overlay = {};
  for (const entries of dependencies) for (const entry of entries ?? []) Object.assign(overlay, entry.overlay);
  return overlay;
}

/** An input that must come first, and whose value makes no difference. */
export const orderOnly = (): Contribution => ({});

/** Of a dependency, only the files that the compiler reaches count, and the body names those as it finds them. */
export const narrow = {
  dependencies(dependencies: Dependencies): Contribution {
    const overlay = overlayOf(dependencies);
    return Object.keys(overlay).length > 0 ? { value: overlay } : {};
  },
  transformers: (all: readonly OutputTransformer[]): Contribution =>
    all.length > 0 ? { value: all.map(({ identity }) => identity) } : {},
  sourceManaged: orderOnly,
  target: orderOnly,
};

/** What `compile` reads in every configuration. */
export const inputs = {
  compilations,
  sources: files(sources),
  sourceManaged,
  target,
  dependencies: dependencyProducts,
};
