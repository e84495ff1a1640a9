import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Compile, ThisBuild, inConfig, project, settingKey, task, taskKey, version } from 'tsbt';
import { sourceGenerators, sourceManaged } from 'tsbt/plugins';

export const maker = settingKey<string>('maker', 'Who made it.');
/** The shop has a task of this name. */
export const size = settingKey<string>('size', 'How large the kit is.');
export const motto = taskKey<void>('motto', 'Only this build knows it.');

const stamp = task({ maker, sourceManaged }, ({ maker, sourceManaged }) => {
  const file = join(sourceManaged, 'stamp.ts');
  mkdirSync(sourceManaged, { recursive: true });
  writeFileSync(file, `export const stamp: string = ${JSON.stringify(maker)};\n`);
  appendFileSync(join(import.meta.dirname, 'stamps.txt'), '+');
  return [file];
});

export const money = project('packages/money').settings(
  inConfig(Compile, sourceGenerators.append(stamp)),
  motto.from({}, (_, { log }) => log.info('A penny saved')),
);

export default project().settings(
  maker.in(ThisBuild).set('the kit'),
  size.in(ThisBuild).set('small'),
  version.in(ThisBuild).set('2.1.0'),
);
