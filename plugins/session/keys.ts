import { settingKey } from 'tsbt';

/** The file in the build's root that `session save` writes. */
export const savedFileName = 'tsbt.saved.json';

/** Whether that file exists. */
export const hasSavedSettings = settingKey<boolean>('hasSavedSettings', 'Whether session save has been used.', {
  namespace: 'session',
});
