import { join } from 'node:path';
import { Compile, inConfig, project, projects, task, Test, version, writeAtomically, type Task } from 'tsbt';
import { IntegrationTest, itSettings, sourceGenerators, sourceManaged } from 'tsbt/plugins';

const writing = (name: string, code: (version: string) => string): Task<string[]> =>
  task({ folder: sourceManaged, version }, ({ folder, version }) => {
    writeAtomically(join(folder, name), code(version));
    return [join(folder, name)];
  });

const made = writing('made.ts', (at) => `import { label } from './label.js';\nexport const made = label + ' ${at}';\n`);
const main = writing('main.ts', () => "import { notice } from './notice.js';\nconsole.log(`${notice()} program`);\n");
const ambient = writing('globals.d.ts', () => 'declare const BUILT: boolean;\n');
const expected = writing('expected.ts', () => "export const expected: string = '1.0.0';\n");

export const all = projects('*').settings(
  inConfig(Compile, sourceGenerators.append(made, ambient)),
  inConfig(Test, sourceGenerators.append(expected)),
);
export const app = project('app').settings(inConfig(Compile, sourceGenerators.append(main)));
export const old = project('old').configs(IntegrationTest).settings(itSettings);
