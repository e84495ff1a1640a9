import { constant, dynamicTask, target, task, type Task } from 'tsbt';
import { sourceOverlay } from '../keys.ts';

/** What to start Node.js with. Both are empty where nothing is laid among the sources. */
export interface OverlayOptions {
  readonly nodeOptions: readonly string[];
  readonly envVars: Readonly<Record<string, string>>;
}

const overlay = sourceOverlay.optional;
const none = constant<OverlayOptions>({ nodeOptions: [], envVars: {} });
const writing = task(
  { overlay, target },
  async ({ overlay = {}, target }, context) => (await import('./options.ts')).writeOverlay(overlay, target, context),
  { tags: { all: 0 }, readOnly: true },
);

/** The options under which a Node.js that runs sources sees the `sourceOverlay` of the enclosing configuration. */
export const overlayOptions: Task<OverlayOptions> = dynamicTask({ overlay }, ({ overlay = {} }) =>
  Object.keys(overlay).length === 0 ? none : writing,
);
