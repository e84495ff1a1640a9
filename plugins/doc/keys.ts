import { settingKey, taskKey } from 'tsbt';

/** A project's API documentation. */
export interface Documentation {
  /** The absolute path of the folder that holds its `index.html`. */
  readonly directory: string;
  /** The name by which other projects import the package. */
  readonly name: string;
  /** Its `apiURL`. */
  readonly url: string | undefined;
  /** The page of each exported name, relative to the folder. */
  readonly pages: Readonly<Record<string, string>>;
}

/** By package: the URL of its documentation, or a URL for each of its names, with `*` for the rest. */
export type ApiMappings = Readonly<Record<string, string | Readonly<Record<string, string>>>>;

/** Writes the project's API documentation with TypeDoc, into `api` in its `target`. A project with no sources has none. */
export const doc = taskKey<Documentation | undefined>('doc', 'Writes the API documentation.');

/** TypeDoc's options. They outrank those of a `typedoc.json`. */
export const docOptions = settingKey<Readonly<Record<string, unknown>>>('docOptions', "TypeDoc's options.", {
  minor: true,
});

/** Where the names of other packages are documented. Those of the build's own projects are linked without it. */
export const apiMappings = settingKey<ApiMappings>('apiMappings', 'Where other packages are documented.', {
  minor: true,
});

/** Where the project's documentation is published. Its dependents link there, and without it to its `target`. */
export const apiURL = settingKey<string | undefined>('apiURL', "Where the project's documentation is published.", {
  minor: true,
});
