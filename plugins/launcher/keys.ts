import { settingKey } from 'tsbt';

/** The version of the running tsbt. To choose another, set `tsbt.version` in `project/build.properties`. */
export const tsbtVersion = settingKey<string>('tsbtVersion', 'The version of the running tsbt.', { minor: true });
