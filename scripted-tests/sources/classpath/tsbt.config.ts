import { Compile, inConfig, project, Runtime, taskKey, Test } from 'tsbt';
import { fullClasspath } from 'tsbt/plugins';

export const listed = taskKey<string>('listed', 'The classpath in one line.');

const listing = listed.from({ fullClasspath }, (found) =>
  `[${found.fullClasspath.map(({ name, version, project }) => (project ? name : `${name}@${version}`)).join(' ')}]`,
);

export const tool = project('tool');
export const macro = project('macro');
export const app = project('app')
  .dependsOn(macro, tool, 'compile-internal')
  .settings([Compile, Runtime, Test].map((each) => inConfig(each, listing)));
