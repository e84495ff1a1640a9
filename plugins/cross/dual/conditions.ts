import { isRecord } from 'tsbt';
import type { ModuleFormat } from '../../typescript/index.ts';

/** The fields of a `package.json`. */
export type Fields = Readonly<Record<string, unknown>>;

/** The `type` of a manifest that goes with each format. */
export const manifestTypes = { esm: 'module', cjs: 'commonjs' } as const;

/** The format that is not this one. */
export const otherFormat = (format: ModuleFormat): ModuleFormat => (format === 'esm' ? 'cjs' : 'esm');

/** A value of `exports` or `imports` with each of its paths changed. */
export function mapTargets(value: unknown, change: (target: string) => unknown): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((each) => mapTargets(each, change));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, mapTargets(each, change)]));
}

/** The paths in a value of `exports` or `imports`. */
export function targetsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return Array.isArray(value) || isRecord(value) ? Object.values(value).flatMap(targetsOf) : [];
}

/** Whether a package builds both formats by its own means: its `exports` give `require` and `import` different files. */
export function isDual(manifest: Fields | undefined): boolean {
  const code = (value: unknown): string =>
    targetsOf(value)
      .filter((path) => /\.[cm]?js$/.test(path))
      .join();
  const splits = (value: unknown): boolean => {
    if (!isRecord(value)) return false;
    const [required, imported] = ['require', 'import'].map((name) => code(value[name] ?? value['default']));
    return Boolean(required && imported && required !== imported) || Object.values(value).some(splits);
  };
  return splits(manifest?.['exports']);
}

/** A value of `exports` or `imports`, of a package with one format, that serves `import` and `require` alike. */
export function forEitherLoader(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(forEitherLoader);
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map(([name, each]) => [name, forEitherLoader(each)] as const);
  const isGeneral = ([name]: readonly [string, unknown]): boolean => ['import', 'require', 'default'].includes(name);
  const general = entries.find(isGeneral);
  return { ...Object.fromEntries(entries.filter((each) => !isGeneral(each))), ...(general && { default: general[1] }) };
}

/** A manifest whose `.js` files have another format. */
export function inFormat(manifest: Fields, format: ModuleFormat): Fields {
  const { exports } = manifest;
  return {
    ...manifest,
    type: manifestTypes[format],
    ...(exports !== undefined && { exports: forEitherLoader(exports) }),
  };
}
