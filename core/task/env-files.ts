import { envFilesIn, envFilesNamedBy, secretsInEnvFile } from '../../toolkit/secrets.ts';
import type { State } from '../command/state.ts';
import { foldersUpFrom, isInside } from '../file/path.ts';
import { readText } from '../file/text.ts';
import { addSecrets } from '../host/secrets.ts';
import type { Project } from '../project/project.ts';

/**
 * Notes as secrets the values of the `.env` files that a project's tools may load by themselves: those in its folder, just
 * below it and above it in the build, and those that its scripts name. The root's tools may run in any project.
 */
export function noteEnvFiles({ build, invocation }: State, project: Project): void {
  const above = foldersUpFrom(project.directory).filter(
    (each) => each !== project.directory && isInside(build.root, each),
  );
  const files = [
    ...above.flatMap((folder) => envFilesIn(folder)),
    ...envFilesIn(project.directory, 1),
    ...(project.isRoot ? build.projects : [build.rootProject, project]).flatMap(({ directory, manifest }) => [
      ...(project.isRoot ? envFilesIn(directory) : []),
      ...envFilesNamedBy(Object.values(manifest?.scripts ?? {}).map(String), directory),
    ]),
  ];
  for (const file of new Set(files)) {
    try {
      addSecrets(invocation, secretsInEnvFile(readText(file)));
    } catch {
      // What cannot be read here cannot be read by the tool.
    }
  }
}
