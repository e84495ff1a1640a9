/** What a `tsconfig.json` holds. */
export interface Tsconfig {
  readonly compilerOptions: Readonly<Record<string, unknown>>;
  readonly files: readonly string[];
  readonly typedocOptions: Readonly<Record<string, unknown>>;
}

/** What the process that runs TypeDoc is to do. It is given as JSON on standard input. */
export interface Request {
  /** The file of TypeDoc's main module. */
  readonly typedoc: string;
  readonly out: string;
  /** How the project is compiled, and where to write that for TypeDoc. */
  readonly tsconfig: { readonly file: string; readonly contents: Tsconfig };
  /** The file to write the {@link Reply} to. */
  readonly reply: string;
  /** Options that outrank the project's configuration files. */
  readonly overrides: Readonly<Record<string, unknown>>;
  /** Options for where those say nothing. */
  readonly defaults: Readonly<Record<string, unknown>>;
  /** URLs by package and name. One that starts with {@link localOrigin} leads from `out`. */
  readonly links: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

/** What that process has found. */
export interface Reply {
  readonly pages: Readonly<Record<string, string>>;
  /** The files that TypeDoc read. */
  readonly read: readonly string[];
}

/** TypeDoc takes only absolute URLs for other packages, so a relative one goes by this until its page is written. */
export const localOrigin = 'https://local.invalid/';
