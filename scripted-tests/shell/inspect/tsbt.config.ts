import { Compile, Global, inConfig, project, settingKey, taskKey, Test, ThisBuild } from 'tsbt';

export const flags = settingKey<readonly string[]>('flags', 'Some flags.');
export const check = taskKey<void>('check', 'Must never run.');
export const report = taskKey<void>('report', 'Reads check.');

export const app = project().settings(
  flags.in(Global).set(['replaced']),
  flags.in(Global).set(['global']),
  flags.in(ThisBuild).append('build'),
  flags.in(Compile).append('compile'),
  inConfig(Test, check.from({ flags }, () => Promise.reject(new Error('It ran.'))), report.set(check)),
);
