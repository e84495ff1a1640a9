import { ThisBuild, name, project, version } from 'tsbt';
import { description, developers, keywords, licenses, packageManifest, scmInfo } from 'tsbt/plugins';

export const util = project('packages/util').settings(
  version.set('2.1.0'),
  keywords.append('second'),
  developers.append({ name: 'The docs team' }),
);

export const app = project('packages/app').settings(
  name.set('@shop/app'),
  description.set('Says "hello" for $5.'),
  packageManifest.update((manifest) => ({ ...manifest, sideEffects: false })),
);

export default project().settings(
  licenses.in(ThisBuild).set(['MIT', 'Apache-2.0']),
  scmInfo.in(ThisBuild).set('github:example/shop'),
);
