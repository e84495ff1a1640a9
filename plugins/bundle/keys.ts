import { settingKey, taskKey } from 'tsbt';

/** Joins the project's `mainModule` and all that it imports into one runnable file, and gives that file's path. */
export const bundle = taskKey<string>('bundle', 'Makes one runnable file of the project.');

/**
 * The file that `bundle` writes, relative to the project. By default it is in `bundle/` in the project's folder under
 * `target/`, is named after the project, and ends in `.mjs` or `.cjs` as the main module's format asks.
 */
export const bundleOutputPath = settingKey<string | undefined>('bundleOutputPath', 'The file that bundle writes.');

/** esbuild's options, such as `external`, `minify` and `define`, to lay over tsbt's. They must be plain data. */
export const bundleOptions = settingKey<Readonly<Record<string, unknown>>>(
  'bundleOptions',
  "The options to lay over tsbt's for esbuild.",
);
