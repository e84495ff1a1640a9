import { BuildError } from 'tsbt';
import { envEntries } from '../../toolkit/env-file.ts';

/**
 * The variables in the text of a `.env` file. Node.js's parser and dotenv's pass over a line that they cannot read, which
 * loses a variable in silence; here it is an error, which never quotes the file.
 */
export function parseEnvFile(source: string, file: string): Record<string, string> {
  const variables = new Map<string, string>();
  for (const { name, value, line } of envEntries(source)) {
    const mistake = (message: string, hint: string): BuildError =>
      new BuildError(message, { hint, position: { file, line: line() } });
    if (name === undefined)
      throw mistake('This line sets no variable.', 'Write NAME=value, or start a comment with #.');
    if (value === undefined) {
      throw mistake(`The quotes around the value of ${name} do not match.`, 'The closing quote must end the value.');
    }
    if (value.includes('\uFFFD') || value.includes('\0')) {
      throw mistake(`The value of ${name} is not UTF-8 or UTF-16 text.`, 'Save the file as UTF-8.');
    }
    variables.set(name, value);
  }
  return Object.fromEntries(variables);
}
