import { join } from 'node:path';
import { Compile, definePlugin, files, inConfig, name, onDemand, setting, Tags, target } from 'tsbt';
import { products } from '../scripts/index.ts';
import { compilations, overlayOptions, sources, TypeScriptPlugin } from '../typescript/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import { apiMappings, apiURL, doc, docOptions } from './keys.ts';

export * from './keys.ts';

const folder = 'api';

const inputs = {
  name,
  out: setting({ target }, ({ target }) => join(target, folder)),
  url: apiURL,
  options: docOptions,
  mappings: apiMappings,
  // A signature may name a type that it has only through another project.
  upstream: doc.all({ projects: 'dependencies' }),
  compilations,
  products,
  overlay: overlayOptions,
  dependencyFingerprint,
  sources: files(sources),
  configuration: files('package.json', '[Rr][Ee][Aa][Dd][Mm][Ee].md', '{,.config/}typedoc.*', 'tsdoc.json'),
};

/** `doc`: API documentation from TypeDoc, which is installed on first use. */
export const DocPlugin = definePlugin({
  name: 'doc',
  description: 'Writes API documentation with TypeDoc.',
  requires: [TypeScriptPlugin],
  trigger: 'allRequirements',
  globalSettings: [docOptions.set({}), apiMappings.set({}), apiURL.set(undefined)],
  projectSettings: onDemand(
    inConfig(Compile, [
      doc.from(inputs, async (values, context) => (await import('./generation.ts')).generate(values, context), {
        tags: { [Tags.CPU]: 1 },
        cache: { outputs: ({ out }) => [out], narrow: { products: () => ({}), upstream: (value) => ({ value }) } },
      }),
    ]),
  ),
});
