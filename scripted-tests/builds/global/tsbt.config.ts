import { appendFileSync } from 'node:fs';
import { Global, onLoad, onUnload, project, settingKey, version } from 'tsbt';
import { sLog } from 'tsbt/plugins';

const loads = settingKey<number>('loads', 'How often the build has been loaded.');
const note = (text: string) => appendFileSync(`${import.meta.dirname}/events.txt`, `${text};`);

export const app = project('app').settings(
  version.from({ version, sLog }, ({ version, sLog }) => {
    sLog.debug(`app had ${version}.`);
    return `${version}.app`;
  }),
);

export default project().settings(
  onLoad.in(Global).update((previous) => (state) => {
    const count = (state.attribute(loads) ?? 0) + 1;
    note(`load ${count}`);
    const next = state.withAttribute(loads, count);
    return previous(count === 1 ? next.prepend('print name') : next);
  }),
  onUnload.in(Global).set((state) => {
    note(`unload ${state.attribute(loads)}`);
    return state;
  }),
);
