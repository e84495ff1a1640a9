import { Compile, constant, dynamicTask, mapTask, target, task, type Task } from 'tsbt';
import {
  compilations,
  sourceManaged,
  sourceOverlay,
  sources,
  unmanagedSourceDirectories,
  type Overlay,
} from '../keys.ts';

/** What to start Node.js with. Both are empty where nothing is laid among the sources. */
export interface OverlayOptions {
  readonly nodeOptions: readonly string[];
  readonly envVars: Readonly<Record<string, string>>;
}

const looks = { tags: { all: 0 }, readOnly: true };
const none = constant<OverlayOptions>({ nodeOptions: [], envVars: {} });

function optionsFor(overlay: Task<Overlay>): Task<OverlayOptions> {
  const writing = task(
    { overlay, target },
    async ({ overlay, target }, context) => (await import('./options.ts')).writeOverlay(overlay, target, context),
    looks,
  );
  return dynamicTask({ overlay }, ({ overlay }) => (Object.keys(overlay).length === 0 ? none : writing));
}

/**
 * The options under which a Node.js that runs sources sees the `sourceOverlay` of the enclosing configuration, or with
 * none, that of `Compile`.
 */
export const overlayOptions: Task<OverlayOptions> = optionsFor(
  mapTask(
    { own: sourceOverlay.optional, main: sourceOverlay.in(Compile).optional },
    ({ own, main }) => own ?? main ?? {},
  ),
);

const layout = {
  compilations: compilations.in(Compile).optional,
  sources: sources.in(Compile).optional,
  sourceManaged: sourceManaged.in(Compile).optional,
  directories: unmanagedSourceDirectories.in(Compile).optional,
};

/** Like `overlayOptions`, for a project that need not compile. It has only the project's own main sources. */
export const quickOverlayOptions: Task<OverlayOptions> = optionsFor(
  task(
    layout,
    async ({ compilations = [], sources = [], sourceManaged = '', directories = [] }, context) => {
      context.report({ status: 'fresh' });
      const { placeSources } = await import('../sources/placement.ts');
      return Object.fromEntries(placeSources({ compilations, sources, sourceManaged, directories }, context));
    },
    looks,
  ),
);
