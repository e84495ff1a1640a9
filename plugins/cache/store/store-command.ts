import { showPath, type State } from 'tsbt';
import { LocalStore } from './local-store.ts';
import { limitOf, showSize } from './size.ts';

/** Does the work of the `cache` command. */
export function showOrClear(state: State, action: string | undefined, json: boolean): void {
  const store = new LocalStore(state.host.home);
  const limit = limitOf(state);
  if (action === 'clear') {
    const { size } = store.measure();
    store.clear();
    return state.log.info(`Cleared the cache, which held ${showSize(size)}.`);
  }
  const { files, size } = store.measure();
  if (json || state.options.has('json')) {
    return state.print(JSON.stringify({ folder: store.folder, files, size, limit }, undefined, 2));
  }
  const folder = showPath(store.folder, state.host.cwd);
  state.print(`${showSize(size)} of ${showSize(limit)}, in ${files} ${files === 1 ? 'file' : 'files'} under ${folder}`);
}
