import { settingKey, taskKey } from 'tsbt';

/** A Node.js that is ready to be started. */
export interface NodeInstance {
  /** The absolute path of the program. */
  readonly executable: string;
  /** Its exact version, with no `v`. */
  readonly version: string;
}

/**
 * The Node.js that runs a project's programs and tests: a version such as `22` or `22.12.0`. By default it is the one
 * that runs tsbt. Any other is fetched on first use.
 */
export const nodeVersion = settingKey<string>('nodeVersion', 'The version of Node.js that runs programs and tests.');

/** A local Node.js: the program or its folder, relative to the project. A `nodeVersion` that it does not meet outranks it. */
export const nodeHome = settingKey<string | undefined>('nodeHome', 'The folder of a local Node.js to use.', {
  minor: true,
});

/** The Node.js that `nodeHome` or `nodeVersion` names. */
export const nodeInstance = taskKey<NodeInstance>('nodeInstance', 'The Node.js that runs programs and tests.', {
  minor: true,
});
