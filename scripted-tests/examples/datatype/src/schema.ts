import { BuildError, didYouMean, isRecord, readJson } from 'tsbt';

export interface Field {
  readonly name: string;
  readonly doc: string | undefined;
  /** `string`, `number`, `boolean` or a type of the same schema. */
  readonly type: string;
  /** Written after the type: `*` for a list, `?` for a field that may be left out. */
  readonly modifier: string;
  /** The version that added the field. */
  readonly since: string | undefined;
  /** The JSON that stands in for the field where it is missing. */
  readonly default: unknown;
}

export type Datatype = { readonly name: string; readonly doc: string | undefined } & (
  | { readonly type: 'record'; readonly fields: readonly Field[] }
  | { readonly type: 'enum'; readonly symbols: readonly string[] }
);

export const primitives = ['string', 'number', 'boolean'];

/** Reads and checks one schema file. */
export function readSchema(file: string): Datatype[] {
  const json = readJson(file);
  try {
    const types = namedList(isRecord(json) ? json.types : undefined, 'types', /^[A-Z]\w*$/).map(readDatatype);
    for (const type of types) {
      for (const field of type.type === 'record' ? type.fields : []) checkField(type.name, field, types);
    }
    return types;
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    throw new BuildError(error.message, { position: { file }, hint: error.hint });
  }
}

type Named = Record<string, unknown> & { readonly name: string };

/** Names become identifiers in the generated code, so they are checked rather than escaped. */
function namedList(json: unknown, where: string, pattern: RegExp): Named[] {
  if (!Array.isArray(json)) throw new BuildError(`${where} must be a list.`);
  const seen = new Set<string>();
  return json.map((item: unknown, index) => {
    if (!isRecord(item) || typeof item.name !== 'string' || !pattern.test(item.name)) {
      throw new BuildError(`${where}[${index}] needs a "name" that matches ${pattern}.`);
    }
    if (seen.has(item.name)) throw new BuildError(`${where} has ${item.name} twice.`);
    seen.add(item.name);
    return { ...item, name: item.name };
  });
}

const text = (json: unknown): string | undefined => (json === undefined ? undefined : String(json));

function readDatatype({ name, doc, type, fields = [], symbols }: Named): Datatype {
  if (type === 'record') {
    return { name, doc: text(doc), type, fields: namedList(fields, `${name}.fields`, /^[a-z]\w*$/i).map(readField) };
  }
  if (type !== 'enum') throw new BuildError(`The "type" of ${name} must be "record" or "enum".`);
  if (!Array.isArray(symbols) || symbols.length === 0) throw new BuildError(`${name} needs a list of "symbols".`);
  return { name, doc: text(doc), type, symbols: symbols.map(String) };
}

function readField(json: Named): Field {
  const [, type = '', modifier = ''] = /^(.*?)([*?]?)$/s.exec(text(json.type) ?? '') ?? [];
  return { name: json.name, doc: text(json.doc), type, modifier, since: text(json.since), default: json.default };
}

function checkField(owner: string, field: Field, types: readonly Datatype[]): void {
  const where = `${owner}.${field.name}`;
  const known = [...primitives, ...types.map(({ name }) => name)];
  if (!known.includes(field.type)) {
    throw new BuildError(`${where} has the unknown type "${field.type}".`, { hint: didYouMean(field.type, known) });
  }
  if (field.since !== undefined && field.default === undefined && field.modifier !== '?') {
    throw new BuildError(`${where} has "since" but no "default".`, {
      hint: `Code and data from before ${field.since} lack the field, so it needs a value for them.`,
    });
  }
  if (field.default !== undefined && !fits(field.default, field, types)) {
    throw new BuildError(`The default of ${where} is not of the type ${field.type}${field.modifier}.`);
  }
}

function fits(json: unknown, field: Field, types: readonly Datatype[]): boolean {
  if (json === undefined) return field.modifier === '?' || field.default !== undefined;
  if (field.modifier === '*') {
    return Array.isArray(json) && json.every((item) => fits(item, { ...field, modifier: '' }, types));
  }
  const type = types.find(({ name }) => name === field.type);
  if (!type) return typeof json === field.type;
  if (type.type === 'enum') return type.symbols.some((symbol) => symbol === json);
  return isRecord(json) && type.fields.every((inner) => fits(json[inner.name], inner, types));
}
