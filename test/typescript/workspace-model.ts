import fc from 'fast-check';

/** A chain of packages: each may import the one before it. The last writes its output beside its sources. */
export const packages = ['a', 'b', 'c'] as const;
const slots = [0, 1, 2, 3];

/** One source. It may import the module in the slot below, and the package below. */
interface Module {
  readonly body: number;
  readonly type: 'number' | 'string';
  /** Where its exported type comes from. */
  readonly origin: 'own' | 'module' | 'package';
  /** What it takes for granted, so that an edit elsewhere can break it. */
  readonly needs: 'nothing' | 'number' | 'global' | 'private';
  readonly constant: number;
  readonly secret: 'number' | 'string';
  readonly declaresGlobal: boolean;
  readonly isIndex: boolean;
  readonly isGarbled: boolean;
}

/** All that the workspace's hand-written files follow from. */
export interface Model {
  readonly modules: Readonly<Record<string, Module | undefined>>;
  readonly options: Readonly<Record<string, boolean>>;
}

const plain: Module = {
  body: 1,
  type: 'number',
  origin: 'own',
  needs: 'nothing',
  constant: 1,
  secret: 'number',
  declaresGlobal: false,
  isIndex: false,
  isGarbled: false,
};

const start = (name: string, slot: number): Module => ({
  ...plain,
  origin: slot % 2 === 1 ? 'module' : name !== 'a' && slot === 0 ? 'package' : 'own',
  needs: name === 'c' && slot === 1 ? 'number' : 'nothing',
});

export const firstModel: Model = {
  modules: Object.fromEntries(
    packages.flatMap((name) => [0, 1, 2].map((slot) => [`${name}/${slot}`, start(name, slot)])),
  ),
  options: {},
};

function sourceOf(name: string, slot: number, module: Module): string {
  const below = packages[packages.findIndex((each) => each === name) - 1];
  const fromModule = module.origin === 'module' && slot > 0 && `${module.isIndex ? '..' : '.'}/m${slot - 1}`;
  const from = fromModule || (module.origin === 'package' && below);
  const needs = {
    nothing: '',
    number: 'const checked: number = value;',
    global: 'const checked: number = shared;',
    private: from ? "const checked: number = new Other()['secret'];" : '',
  };
  return [
    '/** A comment. */',
    from && `import { value as theirs, Kind as Theirs, Box as Other, type Value as Base } from '${from}';`,
    `export type Value = ${from ? 'Base' : module.type};`,
    `export const value: Value = ${from ? 'theirs' : module.type === 'number' ? 1 : "'1'"};`,
    `export const inferred = ${from ? '[theirs]' : '[value]'};`,
    `export const enum Kind { One = ${module.constant} }`,
    `export class Box {\n  private secret: ${module.secret} = ${module.secret === 'number' ? 1 : "'1'"};\n}`,
    module.declaresGlobal && `declare global { var shared: ${module.type}; }`,
    `export function run(): number {\n  ${needs[module.needs]}\n  return ${module.body} + ${from ? 'Theirs.One' : 0};\n}`,
    module.isGarbled && 'const = ;',
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

/** The hand-written files of a model, by path. */
export function filesOf({ modules, options }: Model): Record<string, string> {
  const common = { target: 'es2022', lib: ['es2020'], module: 'preserve', types: [], strict: true, skipLibCheck: true };
  const files: Record<string, string> = {
    'package.json': JSON.stringify({ name: 'root', workspaces: packages }),
    'base.json': JSON.stringify({ compilerOptions: { ...common, declaration: true, ...options } }),
  };
  for (const [index, name] of packages.entries()) {
    const dependencies = index > 0 ? { [packages[index - 1]]: '*' } : {};
    const compilerOptions = name === 'c' ? {} : { rootDir: 'src', outDir: 'dist' };
    files[`${name}/package.json`] = JSON.stringify({ name, version: '1.0.0', types: 'dist/index.d.ts', dependencies });
    files[`${name}/tsconfig.json`] = JSON.stringify({ extends: '../base.json', compilerOptions, include: ['src'] });
    files[`${name}/src/index.ts`] = "export * from './m1';\n";
    for (const slot of slots) {
      const module = modules[`${name}/${slot}`];
      if (module) files[`${name}/src/m${slot}${module.isIndex ? '/index' : ''}.ts`] = sourceOf(name, slot, module);
    }
  }
  return files;
}

export type Edit =
  | { readonly kind: 'module'; readonly at: string; readonly change: Partial<Module> }
  | { readonly kind: 'delete'; readonly at: string }
  | { readonly kind: 'option'; readonly name: string }
  | { readonly kind: 'revert'; readonly steps: number }
  | { readonly kind: 'damage'; readonly pick: number; readonly deletes: boolean }
  | { readonly kind: 'restart' };

const at = fc.constantFrom(...packages.flatMap((name) => [0, 0, 1, 1, 2, 3].map((slot) => `${name}/${slot}`)));
const type = fc.constantFrom('number', 'string');
const change = (fields: Record<string, fc.Arbitrary<unknown>>) =>
  fc.record({ kind: fc.constant('module'), at, change: fc.record(fields) });
const weighted = (weight: number, arbitrary: fc.Arbitrary<unknown>) => ({ weight, arbitrary });

export const edits = fc.oneof(
  weighted(5, change({ body: fc.integer({ min: 1, max: 9 }) })),
  weighted(3, change({ type })),
  weighted(2, change({ constant: fc.integer({ min: 1, max: 9 }) })),
  weighted(2, change({ origin: fc.constantFrom('own', 'module', 'package') })),
  weighted(2, change({ needs: fc.constantFrom('nothing', 'number', 'global', 'private') })),
  weighted(1, change({ secret: type })),
  weighted(2, change({ declaresGlobal: fc.boolean() })),
  weighted(2, change({ isIndex: fc.boolean() })),
  weighted(1, change({ isGarbled: fc.boolean() })),
  weighted(1, fc.record({ kind: fc.constant('delete'), at })),
  weighted(
    2,
    fc.record({
      kind: fc.constant('option'),
      name: fc.constantFrom('sourceMap', 'declarationMap', 'removeComments', 'noUnusedParameters', 'isolatedModules'),
    }),
  ),
  weighted(5, fc.record({ kind: fc.constant('revert'), steps: fc.integer({ min: 1, max: 4 }) })),
  weighted(2, fc.record({ kind: fc.constant('damage'), pick: fc.nat(), deletes: fc.boolean() })),
  weighted(1, fc.record({ kind: fc.constant('restart') })),
) as fc.Arbitrary<Edit>;

/** The model after an edit, given all the models so far. */
export function edited(history: readonly Model[], edit: Edit): Model {
  const model = history.at(-1)!;
  switch (edit.kind) {
    case 'module':
      return {
        ...model,
        modules: { ...model.modules, [edit.at]: { ...(model.modules[edit.at] ?? plain), ...edit.change } },
      };
    case 'delete':
      return { ...model, modules: { ...model.modules, [edit.at]: undefined } };
    case 'option':
      return { ...model, options: { ...model.options, [edit.name]: !model.options[edit.name] } };
    case 'revert':
      return history.at(-1 - edit.steps) ?? history[0];
    default:
      return model;
  }
}
