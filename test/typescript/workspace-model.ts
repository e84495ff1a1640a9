import fc from 'fast-check';

/** A chain of packages: each may import the one before it. The last writes its output beside its sources. */
export const packages = ['a', 'b', 'c'] as const;
const slots = [0, 1, 2, 3];

const needs = [
  'nothing',
  'number',
  'global',
  'private',
  'inferred',
  'variance',
  'enum',
  'alias',
  'augmented',
  'ambient',
] as const;

/** One source. It may import the module in the slot below, and the package below. */
interface Module {
  readonly body: number;
  readonly type: 'number' | 'string';
  /** Where its exported type comes from. */
  readonly origin: 'own' | 'module' | 'package';
  /** What it takes for granted, so that an edit elsewhere can break it. */
  readonly needs: (typeof needs)[number];
  readonly constant: number;
  readonly secret: 'number' | 'string';
  /** The type of a private member that only its initializer gives, some lines further down. */
  readonly state: 'number' | 'string';
  /** Whether a `#private` member takes its class's type parameter, or gives it. */
  readonly consumes: boolean;
  readonly level: number;
  readonly declaresGlobal: boolean;
  /** Whether it adds a member of its type to an interface of its package's first module. */
  readonly augments: boolean;
  readonly isIndex: boolean;
  readonly isGarbled: boolean;
}

/** All that the workspace's hand-written files follow from. */
export interface Model {
  readonly modules: Readonly<Record<string, Module | undefined>>;
  readonly options: Readonly<Record<string, boolean>>;
  /** The type that each of `declarations` gives, where it is there, by its path. */
  readonly declared: Readonly<Record<string, string | undefined>>;
}

/** Files of declarations that may come and go. Those outside `src` compete for one alias, the best first. */
const declarations: Record<string, string> = {
  'first/setting.d.ts': 'export declare const setting: TYPE;\n',
  'second/setting.d.ts': 'export declare const setting: TYPE;\n',
  'second/setting/index.d.ts': 'export declare const setting: TYPE;\n',
  'src/ambient.d.ts': "declare module 'virtual' {\n  export const loose: TYPE;\n}\n",
};

const plain: Module = {
  body: 1,
  type: 'number',
  origin: 'own',
  needs: 'nothing',
  constant: 1,
  secret: 'number',
  state: 'number',
  consumes: false,
  level: 1,
  declaresGlobal: false,
  augments: false,
  isIndex: false,
  isGarbled: false,
};

const firstNeeds: Record<string, Module['needs'][]> = {
  a: ['alias', 'inferred', 'ambient'],
  b: ['augmented', 'variance', 'alias'],
  c: ['enum', 'number', 'nothing'],
};

const start = (name: string, slot: number): Module => ({
  ...plain,
  origin: slot % 2 === 1 ? 'module' : name !== 'a' && slot === 0 ? 'package' : 'own',
  needs: firstNeeds[name]?.[slot] ?? 'nothing',
  augments: slot === 2,
});

export const firstModel: Model = {
  modules: Object.fromEntries(
    packages.flatMap((name) => [0, 1, 2].map((slot) => [`${name}/${slot}`, start(name, slot)])),
  ),
  options: {},
  declared: Object.fromEntries(
    packages.flatMap((name) =>
      ['second/setting/index.d.ts', 'src/ambient.d.ts'].map((path) => [`${name}/${path}`, 'number']),
    ),
  ),
};

function sourceOf(name: string, slot: number, module: Module): string {
  const below = packages[packages.findIndex((each) => each === name) - 1];
  const fromModule = module.origin === 'module' && slot > 0 && `${module.isIndex ? '..' : '.'}/m${slot - 1}`;
  const from = fromModule || (module.origin === 'package' && below);
  const literal = (type: string) => (type === 'number' ? 1 : "'1'");
  const first = `${module.isIndex ? '..' : '.'}/m0`;
  const checks = {
    nothing: '',
    number: 'const checked: number = value;',
    global: 'const checked: number = shared;',
    private: from ? "const checked: number = new Other()['secret'];" : '',
    inferred: fromModule ? "const checked: number = new Other()['state'].count;" : '',
    variance: fromModule ? `const checked: import('${from}').Cell<unknown> = null! as import('${from}').Cell<1>;` : '',
    enum: from ? `const checked: import('${from}').Level.Low = 1;` : '',
    alias: "const checked: number = null! as typeof import('@/setting').setting;",
    augmented: `const checked: number = null! as import('${first}').Extras['from2'];`,
    ambient: "const checked: number = null! as typeof import('virtual').loose;",
  };
  return [
    '/** A comment. */',
    from && `import { value as theirs, Kind as Theirs, Box as Other, type Value as Base } from '${from}';`,
    `export type Value = ${from ? 'Base' : module.type};`,
    `export const value: Value = ${from ? 'theirs' : module.type === 'number' ? 1 : "'1'"};`,
    `export const inferred = ${from ? '[theirs]' : '[value]'};`,
    `export const enum Kind { One = ${module.constant} }`,
    `export enum Level { Low = ${module.level}, High = 9 }`,
    `export class Box {\n  private secret: ${module.secret} = ${literal(module.secret)};`,
    `  private state = {\n    count: ${literal(module.state)},\n  };\n}`,
    `export class Cell<T> {\n  #use?: ${module.consumes ? '(value: T) => void' : '() => T'};\n}`,
    'export interface Extras {}',
    module.augments && slot > 0 && `declare module '${first}' { interface Extras { from${slot}: ${module.type} } }`,
    module.declaresGlobal && `declare global { var shared: ${module.type}; }`,
    `export function run(): number {\n  ${checks[module.needs]}\n  return ${module.body} + ${from ? 'Theirs.One' : 0};\n}`,
    module.isGarbled && 'const = ;',
    '',
  ]
    .filter((line) => typeof line === 'string')
    .join('\n');
}

/** The hand-written files of a model, by path. */
export function filesOf({ modules, options, declared }: Model): Record<string, string> {
  const common = { target: 'es2022', lib: ['es2020'], module: 'preserve', types: [], strict: true, skipLibCheck: true };
  const files: Record<string, string> = {
    'package.json': JSON.stringify({ name: 'root', workspaces: packages }),
    'base.json': JSON.stringify({ compilerOptions: { ...common, declaration: true, ...options } }),
  };
  for (const [index, name] of packages.entries()) {
    const dependencies = index > 0 ? { [packages[index - 1]]: '*' } : {};
    const paths = { '@/*': ['./first/*', './second/*'] };
    const compilerOptions = name === 'c' ? { paths } : { paths, rootDir: 'src', outDir: 'dist' };
    files[`${name}/package.json`] = JSON.stringify({ name, version: '1.0.0', types: 'dist/index.d.ts', dependencies });
    files[`${name}/tsconfig.json`] = JSON.stringify({ extends: '../base.json', compilerOptions, include: ['src'] });
    files[`${name}/src/index.ts`] = "export * from './m1';\n";
    for (const [path, text] of Object.entries(declarations)) {
      const type = declared[`${name}/${path}`];
      if (type) files[`${name}/${path}`] = text.replace('TYPE', type);
    }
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
  | { readonly kind: 'declare'; readonly at: string; readonly type: string | undefined }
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
  weighted(4, change({ needs: fc.constantFrom(...needs) })),
  weighted(2, change({ state: type })),
  weighted(2, change({ consumes: fc.boolean() })),
  weighted(1, change({ level: fc.integer({ min: 1, max: 2 }) })),
  weighted(1, change({ augments: fc.boolean() })),
  weighted(
    4,
    fc.record({
      kind: fc.constant('declare'),
      at: fc.constantFrom(...packages.flatMap((name) => Object.keys(declarations).map((path) => `${name}/${path}`))),
      type: fc.constantFrom('number', 'number', 'string', undefined),
    }),
  ),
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
  weighted(7, fc.record({ kind: fc.constant('revert'), steps: fc.integer({ min: 1, max: 4 }) })),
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
    case 'declare':
      return { ...model, declared: { ...model.declared, [edit.at]: edit.type } };
    case 'option':
      return { ...model, options: { ...model.options, [edit.name]: !model.options[edit.name] } };
    case 'revert':
      return history.at(-1 - edit.steps) ?? history[0];
    default:
      return model;
  }
}
