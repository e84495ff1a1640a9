import { Global, onLoad, version } from 'tsbt';

export default [
  version.set('1.0.0-global'),
  onLoad.in(Global).update((previous) => async (state) => {
    state.log.info('Global onLoad.');
    return previous(state);
  }),
];
