import { dirname, join } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { Compile, readText, relativePath, Test, type Definition, type Project, type State } from 'tsbt';
import { compilerOptions, moduleFormat, type Compilation, type ModuleFormat } from '../../typescript/index.ts';
import { inFormat } from '../dual/conditions.ts';
import type { Plan } from './copy.ts';

/** Under these, the compiler writes the format that the `package.json` names. */
const followingOptions = { module: 'nodenext', moduleResolution: 'nodenext', verbatimModuleSyntax: false };

/** For a project whose copy has another format. */
export const formatDefinitions: readonly Definition[] = [
  compilerOptions.in(Compile).update((options) => ({ ...options, ...followingOptions })),
  // Tests are run through a loader, under which they may use `import.meta` in either format.
  compilerOptions.in(Test).update((options) => ({ ...options, module: 'esnext', moduleResolution: 'bundler' })),
];

/** The format that a switch gives a project, unless it has that anyway. */
export function changedFormat(home: State, switched: State, project: Project): ModuleFormat | undefined {
  const [before, after] = [home, switched].map((each) => each.get(moduleFormat.in(project).optional));
  return after === before ? undefined : after;
}

/** The project whose `package.json` decides the format of one's files. */
function manifestOwner({ build }: State, project: Project): Project | undefined {
  let owner: Project | undefined = project;
  while (owner && !owner.manifest) owner = owner.isRoot ? undefined : build.projectAt(dirname(owner.directory));
  return owner;
}

/** Has the copy of a project say its new format in its own files, where Node.js and the `tsc` of a script look. */
export function changeFormat(
  plan: Plan,
  home: State,
  { project, format, compilations }: { project: Project; format: ModuleFormat; compilations: readonly Compilation[] },
): void {
  const { root } = home.build;
  const owner = manifestOwner(home, project);
  // A manifest in the copy's root would change what the build is, and one just above it does not.
  const manifest = owner ? relativePath(root, join(owner.directory, 'package.json')) : '../package.json';
  plan.set(manifest, { text: `${JSON.stringify(inFormat(owner?.manifest ?? {}, format), undefined, 2)}\n` });
  for (const { tsconfig } of compilations) {
    if (tsconfig === undefined || !plan.has(relativePath(root, tsconfig))) continue;
    let text = readText(tsconfig);
    for (const [name, value] of Object.entries(followingOptions))
      text = applyEdits(text, modify(text, ['compilerOptions', name], value, {}));
    plan.set(relativePath(root, tsconfig), { text });
  }
}
