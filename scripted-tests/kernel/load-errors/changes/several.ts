import { Compile, project, settingKey, taskKey } from 'tsbt';

const inputs = settingKey<string[]>('inputs', '');
const count = settingKey<number>('count', '');
const longFiles = taskKey<string[]>('longFiles', '');
export const util = project('util');
export const app = project('app').settings(
  inputs.in(Compile).set([]),
  longFiles.from({ inputs }, ({ inputs }) => inputs),
  count.from({ longFiles }, () => 1),
)
  .enablePlugins('sumary')
  .dependsOn(util, 'tset->test');
