import { join } from 'node:path';
import { Compile, inConfig, name, project, task, version, writeAtomically } from 'tsbt';
import { sourceGenerators, sourceManaged } from 'tsbt/plugins';

const info = task({ folder: sourceManaged, name, version }, ({ folder, name, version }) => {
  const file = join(folder, 'generated', 'info.ts');
  writeAtomically(file, `import type { Label } from '../label.js';\nexport const info: Label = '${name}: ${version}';\n`);
  return [file];
});

export default project().settings(inConfig(Compile, [sourceGenerators.append(info)]));
