import { resolve } from 'node:path';
import { globMatcher, relativePath, type Build } from 'tsbt';
import type { DeclaredScripts } from '../scripts/index.ts';
import type { Reach } from './reach.ts';
import type { References } from './references.ts';

/** Notes what `turbo.json` and `scriptOptions` say that scripts read, and whose scripts they wait for. */
export function noteScripts(
  build: Build,
  declared: DeclaredScripts,
  changed: readonly string[],
  { reach, references }: { readonly reach: Reach; readonly references: References },
): void {
  const matching = new Map<string, readonly string[]>();
  for (const project of build.projects) {
    for (const { dependsOn = [], inputs = [], extraInputs = [] } of declared(project).values()) {
      for (const entry of dependsOn.filter((each) => each.includes('#'))) {
        const owner = entry.slice(0, entry.indexOf('#'));
        const other = owner === '//' ? build.rootProject : build.findProject(owner);
        if (other) reach.use(project, other);
      }
      for (const glob of [...inputs, ...extraInputs].filter((each) => !each.startsWith('!'))) {
        const fromRoot = relativePath(build.root, resolve(project.directory, glob));
        if (!fromRoot.startsWith('*')) {
          references.path(project, project.directory, glob);
          continue;
        }
        // As a folder, the usual `**/.env.*local` would stand for the whole build.
        if (!matching.has(fromRoot)) {
          const matches = globMatcher([fromRoot, `${fromRoot}/**`]);
          matching.set(
            fromRoot,
            changed.filter((file) => matches(relativePath(build.root, file))),
          );
        }
        for (const file of matching.get(fromRoot) ?? []) reach.use(project, reach.thingAt(file));
      }
    }
  }
}
