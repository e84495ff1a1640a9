import { dirname, join, posix } from 'node:path';
import { fieldsOf, memoized, stringsOf, under, unknownFields, wayTo } from './fields.ts';
import { commandOf } from './nx-commands.ts';
import { dependenciesOf, edgesOf } from './nx-edges.ts';
import { environmentOf } from './nx-environment.ts';
import { inputsOf, sourcesNamed } from './nx-inputs.ts';
import { interpolate, optionsOf, type NxProject, type NxWorkspace } from './nx-projects.ts';
import { targetShape } from './nx-settings.ts';
import type { DeclaredTask, Fields, RunnerProject, TaskRunner } from './task-runner.ts';

const knownFields = [...Object.keys(targetShape), 'metadata', 'description', 'readyWhen', 'ultracache'];

/** The tasks that the targets of Nx come to. */
export function nxRunner(nx: NxWorkspace): TaskRunner {
  if (nx.failure !== undefined) {
    throw nx.mistake(`Nx could not work out the workspace's targets:\n${nx.failure}`, join(nx.root, 'nx.json'));
  }
  const byDirectory = new Map(nx.projects.map((project) => [project.member.directory, project]));
  let hasOthers: boolean | undefined;
  return {
    name: 'nx',
    projectAt: memoized((directory: string) => {
      const project = byDirectory.get(directory);
      return project && projectOf(nx, project);
    }),
    isComplete() {
      if (nx.source !== 'files' || nx.settings.notUnderstood.length > 0) return false;
      hasOthers ??= nx.files.findFiles(nx.root, ['**/project.json']).some((file) => !byDirectory.has(dirname(file)));
      // Nx leaves out the projects that this file ignores.
      return !hasOthers && !nx.files.hasFile(join(nx.root, '.nxignore'));
    },
  };
}

function projectOf(nx: NxWorkspace, project: NxProject): RunnerProject {
  const { targets, member } = project;
  return {
    name: project.name,
    tasks: new Map([...targets].map(([name, target]) => [name, taskOf(nx, project, name, target)])),
    excluded: new Set(Object.keys(fieldsOf(member.manifest?.scripts)).filter((name) => !targets.has(name))),
    dependenciesFor: (_, found) => dependenciesOf(nx, project, found),
    environmentFor: (name, variables) =>
      targets.has(name) && !commandOf(nx, project, name)?.startsNx
        ? environmentOf(nx, project, name, variables)
        : variables,
    sourcesNamed: (name) => sourcesNamed(nx, project, name),
  };
}

function taskOf(nx: NxWorkspace, project: NxProject, name: string, target: Fields): DeclaredTask {
  const { settings } = nx;
  const { dependsOn, needsNx, forwardsArguments } = edgesOf(nx, project, name);
  const { unknown, ...inputs } = inputsOf(nx, project, target);
  const isCacheable = Boolean(target.cache ?? settings.cacheable.includes(name));
  const unknownInTarget = unknownFields(target, knownFields);
  const notUnderstood = [
    ...settings.notUnderstood,
    ...(nx.source === 'incomplete files' ? ['what Nx would infer, as it is not in node_modules'] : []),
    ...(project.hasOtherDependencies ? ['the projects of Nx that are no members of the workspace'] : []),
    ...[...unknownInTarget, ...unknown].map((field) => `"${field}" of the Nx target ${name}`),
  ];
  return {
    ...inputs,
    ...(target.dependsOn === undefined ? {} : { dependsOn }),
    ...(isCacheable || target.outputs ? outputsOf(nx, project, name, target) : {}),
    cache: isCacheable && !commandOf(nx, project, name)?.startsNx,
    persistent: typeof target.continuous === 'boolean' ? target.continuous : undefined,
    notUnderstood,
    needsRunner:
      needsNx ||
      unknownInTarget.length > 0 ||
      target.parallelism === false ||
      stringsOf(target.syncGenerators).length > 0,
    forwardsArguments,
  };
}

function outputsOf(nx: NxWorkspace, project: NxProject, name: string, target: Fields): DeclaredTask {
  const { root, member } = project;
  const options = optionsOf(target);
  const optionAt = (path: string): unknown => path.split('.').reduce((at: unknown, key) => fieldsOf(at)[key], options);
  const isGuess = !target.outputs && !options.outputPath && (name === 'build' || name === 'prepare');
  const guesses = isGuess ? [`dist/${root}`, `${root}/dist`, `${root}/build`, `${root}/public`] : [];
  const listed = [...stringsOf(target.outputs ?? [options.outputPath].flat()), ...guesses];
  const outputs = listed
    .map((glob) => glob.replace(/\{options\.([^}]+)\}/g, (token, path: string) => String(optionAt(path) ?? token)))
    // Nx drops an output that names an option which is not set.
    .filter((glob) => !glob.includes('{options.'))
    .map((glob) => {
      const mark = glob.startsWith('!') ? '!' : '';
      const text = glob.slice(mark.length);
      // Before Nx 15, a path that started with a dot was relative to the project.
      const path = posix.normalize(
        target.outputs && /^\.\.?\//.test(text) ? `${root}/${text}` : interpolate(text, project),
      );
      const isInside = `${path}/`.startsWith(`${root}/`);
      return mark + (isInside ? path.slice(root.length + 1) || '**' : under(wayTo(member.directory, nx.root), path));
    });
  return { outputs: [...new Set(outputs)], hasGuessedOutputs: isGuess };
}
