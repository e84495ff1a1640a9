import { basename, join } from 'node:path';
import { Compile, definePlugin, files, settingKey, taskKey, writeAtomically } from 'tsbt';
import { TypeScriptPlugin, sourceGenerators, sourceManaged } from 'tsbt/plugins';
import { moduleText } from './module-text.ts';
import { readSchema } from './schema.ts';

/** Globs for the schemas, relative to the project. */
export const datatypeSchemas = settingKey<readonly string[]>('datatypeSchemas', 'Globs for the datatype schemas.');

/** Writes one module for each schema, and gives their paths. */
export const generateDatatypes = taskKey<string[]>('generateDatatypes', 'Generates a module from each schema.');

/** Lets a project import `./datatypes/x.js` for each schema `datatypes/x.json`. */
export const DatatypePlugin = definePlugin({
  name: 'datatype',
  description: 'Generates records with JSON codecs from schemas.',
  requires: [TypeScriptPlugin],
  trigger: 'allRequirements',
  when: (project) => project.hasFile('datatypes'),
  globalSettings: [datatypeSchemas.set(['datatypes/*.json'])],
  projectSettings: [
    generateDatatypes.from(
      { schemas: files(datatypeSchemas), managed: sourceManaged.in(Compile) },
      ({ schemas, managed }, { log }) =>
        schemas.map((schema) => {
          const module = join(managed, 'datatypes', `${basename(schema, '.json')}.ts`);
          writeAtomically(module, moduleText(readSchema(schema)));
          log.debug(`Generated ${module}`);
          return module;
        }),
      { cache: { outputs: ({ managed }) => [`${managed}/datatypes/*.ts`] } },
    ),
    sourceGenerators.in(Compile).append(generateDatatypes),
  ],
});
