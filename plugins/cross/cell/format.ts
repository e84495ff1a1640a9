import { dirname, join } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { Compile, readText, relativePath, Test, type Definition, type Project, type State } from 'tsbt';
import { compilerOptions, moduleFormat, typescriptVersion } from '../../typescript/index.ts';
import type { Compilation, ModuleFormat } from '../../typescript/index.ts';
import { inFormat } from '../dual/conditions.ts';
import type { Plan } from './copy.ts';

/** Under these, the compiler writes the format that the `package.json` names. */
const followingOptions = { module: 'nodenext', moduleResolution: 'nodenext' };

/** TypeScript 4 has no `verbatimModuleSyntax` and no `bundler`, and refuses them even when they are off. */
const isOld = (version: string): boolean => /^\D*[2-4](?!\d)/.test(version);

/** For a project whose copy has another format. */
export const formatDefinitions: readonly Definition[] = [
  compilerOptions.in(Compile).update((options) => ({ ...options, ...followingOptions, verbatimModuleSyntax: null })),
  // Tests are run through a loader, under which they may use `import.meta` in either format.
  compilerOptions
    .in(Test)
    .from({ options: compilerOptions.in(Test), version: typescriptVersion.in(Test) }, ({ options, version }) => ({
      ...options,
      module: 'esnext',
      moduleResolution: isOld(version) ? 'node' : 'bundler',
    })),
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
  for (const { tsconfig, compiler } of compilations) {
    if (tsconfig === undefined || !plan.has(relativePath(root, tsconfig))) continue;
    let text = readText(tsconfig);
    const options = { ...followingOptions, ...(!isOld(compiler.version) && { verbatimModuleSyntax: false }) };
    for (const [name, value] of Object.entries(options))
      text = applyEdits(text, modify(text, ['compilerOptions', name], value, {}));
    plan.set(relativePath(root, tsconfig), { text });
  }
}
