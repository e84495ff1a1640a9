import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { files, project, taskKey } from 'tsbt';

const key = (name: string) => taskKey<string>(name, '');
const read = (paths: string[]) => paths.map((path) => readFileSync(path, 'utf8').trim()).join();

export default project().settings(
  key('listed').from({ paths: files('*.txt') }, ({ paths }) => read(paths), { readOnly: true }),
  key('first').from({ paths: files('*.txt') }, ({ paths }) => read(paths), { cache: {} }),
  key('second').from({ first: key('first') }, ({ first }) => first.toUpperCase(), { cache: {} }),
  key('third').from({ second: key('second') }, ({ second }) => `${second}!`, { cache: {} }),
  key('viaListed').from({ listed: key('listed') }, ({ listed }) => listed, { cache: {} }),
  key('effect').from({}, (_, { project }) => (appendFileSync(join(project.directory, 'effects.log'), 'x'), 'done')),
  key('viaEffect').from({ effect: key('effect') }, ({ effect }) => effect, { cache: {} }),
);
