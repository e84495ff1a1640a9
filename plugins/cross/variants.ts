import { join } from 'node:path';
import { Compile, Global, ifCustomized, isInside, keyOf, type Definitions, type Project, type Setting } from 'tsbt';
import { nodeVersion } from '../node/index.ts';
import { moduleFormat, typescriptVersion, unmanagedSourceDirectories, unmanagedSources } from '../typescript/index.ts';
import { crossAxes, type CrossAxis } from './keys.ts';
import { hasOwnAxes } from './switch.ts';

/** A folder of sources for one value of an axis, such as `src-moduleFormat-cjs`. */
export interface Variant {
  readonly folder: string;
  /** The axis as the folder spells it. */
  readonly word: string;
  readonly value: string;
}

/** The folders of a project that are named like variants. */
export function variantsOf({ ask, directory }: Project): Variant[] {
  return ask((files) =>
    files.list(directory).flatMap(({ name, isDirectory }) => {
      const [, word, value] = (isDirectory && /^src-([^-]+)-(.+)$/.exec(name)) || [];
      return word && value ? { folder: join(directory, name), word, value } : [];
    }),
  );
}

/** Whether a word names an axis. `typescript` is short for `typescriptVersion`. */
export const names = (word: string, { name }: { readonly name: string }): boolean =>
  name === word || name === `${word}Version`;

/** Whether a variant is for the value that its axis has. One for `5` is for `5.9` too. */
export const isFor = ({ value }: Variant, { isVersion }: CrossAxis, own: unknown): boolean =>
  String(own) === value || (isVersion === true && String(own).startsWith(`${value}.`));

function definitionsOf(variant: Variant, setting: Setting<unknown>): Definitions {
  const inputs = { own: setting, axes: crossAxes.in(Global) };
  const isActive = ({ own, axes }: { own: unknown; axes: readonly CrossAxis[] }): boolean | undefined => {
    const axis = axes.find(({ key }) => names(variant.word, key));
    return own === undefined ? undefined : axis && isFor(variant, axis, own);
  };
  const selected = unmanagedSources.in(Compile);
  return [
    unmanagedSourceDirectories.in(Compile).appendFrom(inputs, (values) => (isActive(values) ? [variant.folder] : [])),
    // A `tsconfig` with no `include` selects the other values' folders too.
    selected.from(
      { ...inputs, selected },
      ({ selected, ...values }, { report }) => {
        report({ status: 'fresh' });
        return isActive(values) === false ? selected.filter((path) => !isInside(variant.folder, path)) : selected;
      },
      { tags: { all: 0 }, readOnly: true },
    ),
  ];
}

/** Lays the variants for a project's default values over its sources. In a cell, they have been copied there. */
export function variantDefinitions(project: Project): Definitions {
  return variantsOf(project).map((variant) => {
    const builtIn = [typescriptVersion, moduleFormat, nodeVersion].find((key) => names(variant.word, key));
    if (builtIn) return definitionsOf(variant, builtIn.optional);
    // The axes are not known until the settings have their values, so a user's is reached by its name.
    const guesses = [variant.word, `${variant.word}Version`].map((name) => ({
      ...moduleFormat.info,
      id: name,
      name,
      builtIn: false,
    }));
    const settings = guesses.map((info) => keyOf(info, {})).filter((key) => key.kind === 'setting');
    const definitions = settings.map((key) => definitionsOf(variant, key.optional));
    // Only a definition with no condition makes the compiler look at further folders.
    return [unmanagedSourceDirectories.in(Compile).append(), ifCustomized([hasOwnAxes], definitions)];
  });
}
