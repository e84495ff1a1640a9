import { readFileSync } from 'node:fs';
import { Compile, ThisBuild, externalProject, project, settingKey, taskKey, version } from 'tsbt';
import { compile, compilerOptions } from 'tsbt/plugins';

export const maker = settingKey<string>('maker', 'Who made it.');
export const credits = taskKey<string>('credits', 'Says what the shop is built on.');
export const size = taskKey<number>('size', 'Measures the library.');

export const money = externalProject('../kit', 'money');

export default project()
  .dependsOn(money)
  .settings(
    maker.in(ThisBuild).set('the shop'),
    version.in(ThisBuild).set('9.9.9'),
    compilerOptions.in(ThisBuild).set({ removeComments: true }),
    credits.from({ by: maker.in(money), at: version.in(money) }, ({ by, at }) => `money ${at} by ${by}`),
    size.from(
      { built: compile.in(money, Compile) },
      ({ built }) => built.files.reduce((sum, file) => sum + readFileSync(file).length, 0),
      { cache: {} },
    ),
  );
