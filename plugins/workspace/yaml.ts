import { parseYaml as parseAnyYaml } from 'tsbt';
import { parsePlainYaml } from '../../toolkit/package-managers/plain-yaml.ts';

/** Parses a YAML file, keeping every scalar as a string so that the range `1.10` stays what was written. */
export function parseYaml(text: string, file: string): unknown {
  return parsePlainYaml(text) ?? parseAnyYaml(text, file, { strings: true });
}
