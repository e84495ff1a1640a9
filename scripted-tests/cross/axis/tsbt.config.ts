import { readFileSync } from 'node:fs';
import { baseDirectory, definePlugin, project, settingKey, taskKey } from 'tsbt';
import { addCommandAlias, compilerOptions, crossAxis, crossOnce } from 'tsbt/plugins';

export const database = settingKey<string>('database', 'The database to use.');
export const crossDatabases = settingKey<readonly string[]>('crossDatabases', 'The databases to try.');
export const url = settingKey<string>('url', 'Where the database is.');
export const connect = taskKey<void>('connect', 'Connects.');
export const stamp = taskKey<void>('stamp', 'Is cached, and reads no axis.');
export const announce = taskKey<void>('announce', 'Must happen once.');
export const ship = taskKey<void>('ship', 'Needs what must happen once.');
export const schema = taskKey<string>('schema', 'Reads a file that git ignores.');

export const DatabasePlugin = definePlugin({
  name: 'database',
  trigger: 'allRequirements',
  globalSettings: [database.set('sqlite'), crossDatabases.set([]), crossAxis(database, crossDatabases)],
});

let announcements = 0;

export default project().settings(
  compilerOptions.set({ types: [], lib: ['es5'] }),
  crossDatabases.set(['postgres', 'sqlite']),
  url.from({ database }, ({ database }) => `${database}://local`),
  connect.from({ url }, ({ url }, { log }) => {
    if (url.includes('down')) throw new Error(`${url} is down`);
    log.info(`connected to ${url}`);
  }),
  stamp.from({}, () => {}, { cache: {} }),
  announce.from({ url }, ({ url }, { log }) => log.info(`announcement ${++announcements} at ${url}`)),
  crossOnce.in(announce).set(true),
  ship.from({ announce }, () => {}),
  schema.from({ baseDirectory }, ({ baseDirectory }) => readFileSync(`${baseDirectory}/made/schema.sql`, 'utf8')),
  addCommandAlias('release', 'connect; announce'),
);
