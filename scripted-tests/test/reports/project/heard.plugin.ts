import { basename } from 'node:path';
import { definePlugin } from 'tsbt';
import { testListeners, TestPlugin } from 'tsbt/plugins';

export const HeardPlugin = definePlugin({
  name: 'heard',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  projectSettings: [
    testListeners.append({
      onStart: ({ tests }, { log }) => log.info(`heard the start of ${tests.length}`),
      onFile: ({ file, isEarlier }, { log }) => log.info(`heard ${basename(file)} ${isEarlier ? 'again' : 'now'}`),
      onEnd({ counts }, { log, host }) {
        if (host.env['DEAF']) throw new Error('cannot hear');
        log.info(`heard the end: ${counts.passed} passed, ${counts.failed} failed`);
      },
    }),
  ],
});
