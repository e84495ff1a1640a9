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
    if (!missingVariable) return value ? registryUrl(value, `${setting} in npm's configuration`) : undefined;
    // Going on to the next choice could put a company's package on the public registry.
    throw new BuildError(`${setting} names the variable ${missingVariable}, which is not set.`, { position });
  };
  const own = (scope && publishOption(manifest, `${scope}:registry`)) ?? publishOption(manifest, 'registry');
  const url =
    (subject.publishTo ? registryUrl(subject.publishTo, 'publishTo') : undefined) ??
    (own === undefined ? undefined : registryUrl(own, 'publishConfig.registry')) ??
    (scope && (configured(`${scope}:publish-registry`) ?? configured(`${scope}:registry`))) ??
    configured('publish-registry') ??
    configured('registry') ??
    (await fromNpm(scope));
  const defaultRegistry = async (): Promise<string> => configured('registry') ?? fromNpm();
  const search = await findLogin(url, { listed: subject.credentials, npm, host: context.host, defaultRegistry });
  const { Registry } = await import('./registry.ts');
  return new Registry({ ...search, url, npm, settings: subject }, context);
}
