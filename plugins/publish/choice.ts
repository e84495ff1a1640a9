import { BuildError, type TaskContext } from 'tsbt';
import { npmConfiguration } from '../workspace/index.ts';
import { folderOf, registryUrl, type Destination } from './destination.ts';
import { Folder } from './folder.ts';
import { findLogin } from './login.ts';
import { askNpmForRegistry } from './npm-client.ts';
import { releaseOf } from './release.ts';
import type { Subject } from './settings.ts';
import type { Fields } from './siblings.ts';
import { publishOption } from './terms.ts';

/** Where a package goes: by `publishTo`, else by its `publishConfig`, else by npm's configuration. */
export async function destinationOf(
  name: string,
  manifest: Fields,
  subject: Subject,
  context: TaskContext,
): Promise<Destination> {
  const { naming, extras, project, run } = subject;
  const folder = folderOf(subject.publishTo, context.state.build.root);
  if (folder !== undefined) return new Folder(folder, naming, extras, context);
  const npm = await npmConfiguration(context.state, project);
  const scope = /^@[^/]+/.exec(name)?.[0];
  const fromNpm = (scope?: string): Promise<string> =>
    releaseOf(run).once(`registry ${scope}`, () => askNpmForRegistry(scope, context));
  const configured = (setting: string): string | undefined => {
    const { value, missingVariable, position } = npm.get(setting) ?? {};
    if (value === undefined) return undefined;
    if (value && !missingVariable) return registryUrl(value, `${setting} in npm's configuration`);
    // Going on to the next choice could put a company's package on the public registry.
    const fault = missingVariable ? `names the variable ${missingVariable}, which is not set` : 'is empty';
    throw new BuildError(`${setting} ${fault}.`, { position });
  };
  const doubt = npm.doubts?.[0];
  const fromSettings = async (): Promise<string> => {
    if (doubt) {
      throw new BuildError(`${doubt.message} So the registry of ${name} is not known.`, {
        position: doubt.position,
        hint: 'Correct that, or name the registry in publishConfig.registry or publishTo.',
      });
    }
    return (
      (scope && configured(`${scope}:publish-registry`)) ??
      configured('publish-registry') ??
      (scope && configured(`${scope}:registry`)) ??
      configured('registry') ??
      fromNpm(scope)
    );
  };
  const own = (scope && publishOption(manifest, `${scope}:registry`)) ?? publishOption(manifest, 'registry');
  const url =
    (subject.publishTo ? registryUrl(subject.publishTo, 'publishTo') : undefined) ??
    (own === undefined ? undefined : registryUrl(own, 'publishConfig.registry')) ??
    (await fromSettings());
  const defaultRegistry = async (): Promise<string | undefined> =>
    doubt ? undefined : (configured('registry') ?? fromNpm());
  const search = await findLogin(url, { listed: subject.credentials, scope, npm, context, defaultRegistry });
  const { Registry } = await import('./registry.ts');
  return new Registry({ ...search, url, npm, settings: subject }, context);
}
