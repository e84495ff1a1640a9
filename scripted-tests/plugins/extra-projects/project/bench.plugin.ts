import { join } from 'node:path';
import { configuration, definePlugin, inConfig, name, project, settingKey, Test } from 'tsbt';

const Bench = configuration('Bench').extend(Test);
const subject = settingKey<string>('subject', 'What is measured.');

export const BenchPlugin = definePlugin({
  name: 'bench',
  trigger: 'allRequirements',
  when: (project) => project.hasFile('bench.txt'),
  projectConfigurations: [Bench],
  projectSettings: [inConfig(Bench, subject.from({ name }, ({ name }) => `the code of ${name}`))],
  extraProjects: [project('reports').settings(subject.set('nothing'))],
  derivedProjects: (parent) =>
    project(join(parent.directory, 'bench'))
      .withId(`${parent.id}-bench`)
      .dependsOn(parent, 'compile->bench')
      .settings(subject.set(subject.in(parent, Bench))),
});
