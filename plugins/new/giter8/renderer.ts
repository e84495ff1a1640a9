import { didYouMean } from 'tsbt';
import { asBoolean, formats } from './formats.ts';
import { parseTemplate, type Element } from './parser.ts';
import { escapeHint, mistake, type Source } from './source.ts';
import type { Expression } from './tag.ts';

/** The value of each field of a template. */
export type Values = ReadonlyMap<string, string>;

/** Hears of something in a template that Giter8 lets pass, but is likely a slip. */
export type Warn = (message: string, file: string) => void;

// Defaults that repeat earlier fields can double in size at every line, and a value at every format.
const lengthLimit = 16 * 1024 * 1024;

/** Expands a template. Values are written as they are, never expanded again. Lines end in LF. */
export function render(source: Source, values: Values, warn: Warn): string {
  let output = '';
  let atLineStart = true;
  // A line end is kept if its line produced something, or held nothing at all: lines of bare tags vanish.
  let lineHasOutput = false;
  let lineIsBare = true;

  function write(text: string, indent: string): void {
    for (const [index, part] of text.replaceAll('\r', '').split('\n').entries()) {
      if (index > 0) output += '\n';
      atLineStart ||= index > 0;
      if (part !== '') output += atLineStart ? indent + part : part;
      atLineStart &&= part === '';
      lineHasOutput ||= index > 0 || part !== '';
    }
    checkLength(output);
  }

  function checkLength(text: string): string {
    if (text.length <= lengthLimit) return text;
    throw mistake(source, 0, 'The expanded text is over 16 MB.', 'List a large file under "verbatim".');
  }

  function format(value: string, name: string): string {
    const known = formats.get(name);
    if (known !== undefined) return checkLength(known(value));
    warn(`There is no format "${name}". ${didYouMean(name, [...formats.keys()]) ?? 'It is skipped.'}`, source.file);
    return value;
  }

  function emit(element: Element, indent: string): void {
    switch (element.kind) {
      case 'newline':
        if (lineIsBare || lineHasOutput) write('\n', indent);
        lineHasOutput = false;
        break;
      case 'text':
        write(element.text, indent);
        break;
      case 'value':
        write(element.formats.reduce(format, String(evaluate(element.expression, source, values))), indent);
        break;
      case 'indented':
        lineIsBare = true;
        for (const inner of element.body) emit(inner, indent + element.indent);
        break;
      case 'conditional': {
        const taken = element.branches.find(({ condition }) => !condition || holds(condition, source, values));
        lineIsBare = false;
        for (const inner of taken?.body ?? []) emit(inner, indent);
        // StringTemplate jumps over the later arms, and the jump counts as the line's content.
        if (taken === element.branches.at(-1)) return;
      }
    }
    lineIsBare = element.kind === 'newline';
  }

  for (const element of parseTemplate(source)) emit(element, '');
  return output;
}

/** As in Giter8, any text is true, even "no": only `.truthy` reads a value. */
function holds(condition: Expression, source: Source, values: Values): boolean {
  return evaluate(condition, source, values) !== false;
}

function evaluate(expression: Expression, source: Source, values: Values): string | boolean {
  switch (expression.kind) {
    case 'literal':
      return expression.value;
    case 'not':
      return !holds(expression.operand, source, values);
    case 'and':
      return expression.operands.every((operand) => holds(operand, source, values));
    case 'or':
      return expression.operands.some((operand) => holds(operand, source, values));
    case 'field': {
      const { name, property, offset } = expression;
      const value = values.get(name);
      if (value === undefined)
        throw mistake(source, offset, `There is no field "${name}".`, advice(name, source, values));
      if (property === undefined || property === 'value') return value;
      if (property === 'truthy') return asBoolean(value) === true;
      if (property === 'empty') return value === '';
      throw mistake(source, offset, `A field has no property "${property}".`, 'Use .truthy or .empty.');
    }
  }
}

function advice(name: string, source: Source, values: Values): string {
  const [field = '', format] = name.split('__');
  if (format !== undefined && values.has(field)) {
    return `The __ form is for file names. Here, write $${field};format="${format}"$.`;
  }
  const suggestion = didYouMean(name, [...values.keys()]) ?? 'Declare it in default.properties.';
  const order = source.within?.line === undefined ? '' : ' A default sees only the fields above it.';
  return `${suggestion}${order} ${escapeHint(source)}`;
}
