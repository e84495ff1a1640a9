import { basename } from 'node:path';
import { BuildError } from '../error/build-error.ts';
import { library } from '../file/library.ts';
import { isRecord, parseJson } from '../file/text.ts';
import { readYaml } from '../file/yaml.ts';

/** The names and indexes that lead to a part of a document. */
export type Path = readonly (string | number)[];

/** Data, and where each part of it was written. */
export interface Document {
  readonly value: unknown;
  lineOf(path: Path): number | undefined;
}

interface Parsed {
  readonly value: unknown;
  offsetOf(path: Path): number | undefined;
}

/** The YAML library needs seconds for each megabyte. */
const mostMegabytes = 1;

function parseJsonDocument(file: string, text: string): Parsed {
  const { parseTree, findNodeAtLocation } = library('jsonc-parser');
  const whole = parseJson(text, file, { comments: true });
  const tree = parseTree(text);
  const field = basename(file) === 'package.json' ? ['tsbt'] : [];
  return {
    value: field.length > 0 && isRecord(whole) ? whole['tsbt'] : whole,
    offsetOf: (path) => tree && findNodeAtLocation(tree, [...field, ...path])?.offset,
  };
}

function parseYamlDocument(file: string, text: string): Parsed {
  const { isMap, isNode, isScalar } = library('yaml');
  const { value, document } = readYaml(text, file);
  const offsetOf = (path: Path): number | undefined => {
    const parent = document.getIn(path.slice(0, -1), true);
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
      : document.getIn(path, true);
    return isNode(node) ? node.range?.[0] : undefined;
  };
  return { value, offsetOf };
}

/** Reads the data of a definition with no code: JSON, YAML or the `tsbt` field of a `package.json`. */
export function readDocument(file: string, text: string): Document {
  if (text.length > mostMegabytes * 2 ** 20) {
    throw new BuildError(`This definition is over ${mostMegabytes} MB.`, {
      position: { file },
      hint: 'Keep the data in a file of its own, and read that from tsbt.config.ts.',
    });
  }
  const { value, offsetOf } = (file.endsWith('.json') ? parseJsonDocument : parseYamlDocument)(file, text);
  const lineEnds = Array.from(text.matchAll(/\r\n?|\n|$/g), ({ index }) => index);
  const lineOf = (path: Path): number | undefined => {
    const offset = offsetOf(path);
    return offset === undefined ? undefined : lineEnds.findIndex((end) => end >= offset) + 1;
  };
  return { value, lineOf };
}
