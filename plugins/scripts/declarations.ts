import { BuildError, didYouMean, isRecord, RecordingReader, ThisBuild, type Position, type Project } from 'tsbt';
import type { Setting, State } from 'tsbt';
import { scriptOptions, type ScriptOptions } from './keys.ts';
import type { Script } from './request.ts';
import { readTurbo, type TurboPackage } from './turbo.ts';

/** Gives what is declared of a project's scripts, by name. */
export type Declared = (project: Project) => ReadonlyMap<string, ScriptOptions>;

type ByName = Readonly<Record<string, ScriptOptions>>;

const listFields = ['outputs', 'inputs', 'extraInputs', 'env', 'dependsOn'];
const flagFields = ['cache', 'persistent', 'interactive'];

/** Gives all that `turbo.json` and the build definition say of each project's scripts. It reads each file once. */
export function readDeclarations(state: State): Declared {
  const { root, projects } = state.build;
  const asPackage = ({ directory, manifest }: Project): TurboPackage => ({ directory, name: manifest?.name });
  const packages = projects.filter(({ manifest }) => manifest).map(asPackage);
  const fromTurbo = readTurbo(new RecordingReader(), root, packages);
  const fromBuild = (setting: Setting<ByName>): ByName =>
    checked(state.get(setting), state.nodeOf(setting).owner.definition.position);
  const shared = fromBuild(scriptOptions.in(ThisBuild));
  const known = new Map<Project, Map<string, ScriptOptions>>();

  return (project) => {
    let merged = known.get(project);
    if (merged) return merged;
    merged = new Map();
    for (const layer of [fromTurbo?.(asPackage(project)) ?? {}, shared, fromBuild(scriptOptions.in(project))]) {
      for (const [name, options] of Object.entries(layer)) merged.set(name, { ...merged.get(name), ...options });
    }
    known.set(project, merged);
    return merged;
  };
}

/** What is declared of one script. */
export function optionsOf(declared: Declared, { project, name }: Script): ScriptOptions {
  return declared(project).get(name) ?? {};
}

/** A definition is run with no type check, and may be JSON. */
function checked(byName: ByName, position: Position): ByName {
  const wrong = (message: string, hint?: string): BuildError => new BuildError(message, { position, hint });
  const example = "For example: { build: { outputs: ['dist'] } }.";
  if (!isRecord(byName) || !Object.values(byName).every(isRecord)) {
    throw wrong("scriptOptions must give an object of options for each script's name.", example);
  }
  for (const [name, options] of Object.entries(byName)) {
    for (const [field, value] of Object.entries(options)) {
      const isList = Array.isArray(value) && value.every((item) => typeof item === 'string');
      if (value === undefined) continue;
      if (listFields.includes(field)) {
        if (!isList) throw wrong(`"${field}" of the script ${name} must be a list of strings.`, example);
      } else if (flagFields.includes(field)) {
        if (typeof value !== 'boolean') throw wrong(`"${field}" of the script ${name} must be true or false.`);
      } else {
        const fields = [...listFields, ...flagFields];
        throw wrong(
          `The script ${name} has no option "${field}".`,
          didYouMean(field, fields) ?? `There are ${fields.join(', ')}.`,
        );
      }
    }
  }
  return byName;
}
