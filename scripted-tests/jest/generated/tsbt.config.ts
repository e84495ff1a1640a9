import { join } from 'node:path';
import { Compile, files, project, readText, task, writeAtomically } from 'tsbt';
import { sourceGenerators, sourceManaged } from 'tsbt/plugins';

const generate = task({ found: files('size.txt'), folder: sourceManaged.in(Compile) }, ({ found, folder }) =>
  found.map((file) => {
    const made = join(folder, 'made.ts');
    writeAtomically(made, `declare const module: { exports: object };\nmodule.exports = { size: ${readText(file)} };`);
    return made;
  }),
);

export default project().settings(sourceGenerators.in(Compile).append(generate));
