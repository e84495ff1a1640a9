import { primitives, type Datatype, type Field } from './schema.ts';

/** The decoders that generated code shares. They are written into each module, so it has no dependencies. */
const decoders = `const decode = {
  fail(path: string, expected: string): never {
    throw new TypeError(\`\${path} must be \${expected}\`);
  },
  string: (json: unknown, path: string): string => (typeof json === 'string' ? json : decode.fail(path, 'a string')),
  number: (json: unknown, path: string): number => (typeof json === 'number' ? json : decode.fail(path, 'a number')),
  boolean: (json: unknown, path: string): boolean => (typeof json === 'boolean' ? json : decode.fail(path, 'a boolean')),
  list<T>(json: unknown, path: string, item: (json: unknown, path: string) => T): T[] {
    return Array.isArray(json) ? json.map((each, index) => item(each, \`\${path}[\${index}]\`)) : decode.fail(path, 'a list');
  },
  fields(json: unknown, path: string): (name: string) => unknown {
    if (typeof json !== 'object' || json === null || Array.isArray(json)) return decode.fail(path, 'an object');
    return (name) => Object.getOwnPropertyDescriptor(json, name)?.value ?? undefined;
  },
};`;

/** The TypeScript module for one schema: a type and a codec of the same name for each datatype. */
export function moduleText(types: readonly Datatype[]): string {
  const parts = types.map((type) =>
    type.type === 'record' ? recordText(type.name, type.doc, type.fields) : enumText(type.name, type.doc, type.symbols),
  );
  return `${['// Generated from a datatype schema. Edit the schema, not this file.', decoders, ...parts].join('\n\n')}\n`;
}

function comment(...parts: (string | undefined)[]): string {
  const text = parts.filter(Boolean).join(' ');
  return text && `/** ${text.replaceAll('*/', '*\\/')} */ `;
}

function enumText(name: string, doc: string | undefined, symbols: readonly string[]): string {
  const literals = symbols.map((symbol) => JSON.stringify(symbol));
  return `${comment(doc)}export type ${name} = ${literals.join(' | ')};

export const ${name} = {
  fromJson: (json: unknown, path: string = '${name}'): ${name} =>
    ([${literals.join(', ')}] as const).find((symbol) => symbol === json) ??
    decode.fail(path, ${JSON.stringify(`one of ${symbols.join(', ')}`)}),
  toJson: (value: ${name}): unknown => value,
};`;
}

function recordText(name: string, doc: string | undefined, fields: readonly Field[]): string {
  const each = (indent: number, line: (field: Field) => string): string =>
    fields.map((field) => `${' '.repeat(indent)}${line(field)}\n`).join('');
  const member = (field: Field, optional: boolean): string =>
    `readonly ${field.name}${optional ? '?' : ''}: ${field.modifier === '*' ? `readonly ${field.type}[]` : field.type};`;
  const about = ({ doc, since }: Field): string => comment(doc, since && `@since ${since}`);
  return `${comment(doc)}export interface ${name} {
${each(2, (field) => about(field) + member(field, isOptional(field)))}}

export const ${name} = {
  /** Fields with a default may be left out, so code that is older than a field still compiles. */
  create: (fields: {
${each(4, (field) => member(field, isOptional(field) || field.default !== undefined))}  }): ${name} => ${name}.fromJson(fields),
  fromJson(json: unknown, path: string = '${name}'): ${name} {
    const field = decode.fields(json, path);
    return {
${each(6, (field) => `${decoding(field)},`)}    };
  },
  toJson: (value: ${name}): unknown => ${name}.fromJson(value),
};`;
}

function isOptional(field: Field): boolean {
  return field.modifier === '?' && field.default === undefined;
}

function decoding(field: Field): string {
  const decoder = primitives.includes(field.type) ? `decode.${field.type}` : `${field.type}.fromJson`;
  const json = `field('${field.name}')`;
  const filled = field.default === undefined ? json : `${json} ?? ${JSON.stringify(field.default)}`;
  const args = `${filled}, \`\${path}.${field.name}\``;
  const property = `${field.name}: ${field.modifier === '*' ? `decode.list(${args}, ${decoder})` : `${decoder}(${args})`}`;
  return isOptional(field) ? `...(${json} === undefined ? {} : { ${property} })` : property;
}
