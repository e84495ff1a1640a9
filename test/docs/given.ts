// What the manual's examples use and leave to the reader.
import { definePlugin, externalProject, task, taskKey, type TaskContext } from 'tsbt';

export { join } from 'node:path';
export { Readable } from 'node:stream';

export const migrate = taskKey<unknown>('migrate', 'Migrates the database.');
export const seed = taskKey<unknown>('seed', 'Fills the database.');
export const bindings = taskKey<void>('bindings', 'Generates bindings.');
export const typePackages = taskKey<(string | undefined)[]>('typePackages', 'The folders of @types packages.');
export const authors = taskKey<string>('authors', 'Who has committed.');
export const thumbnails = taskKey<void>('thumbnails', 'Shrinks the images.');

export const native = task({}, () => ['native.h']);
export const generateSchema = task({}, () => 'schema.json');
export const LineCountPlugin = definePlugin({ name: 'line-count' });
export const charts = externalProject('../charts');

export const buildSheet = ({ icons }: { icons: string[] }) => icons.length;
export const generate = () => {};
export const shrink = async (_from: string, _to: string) => {};
export const exists = async (_name: string) => false;
export const download = (_name: string): AsyncIterable<Uint8Array> => process.stdin;
export const upload = async (_name: string, _body: NodeJS.ReadableStream) => {};
export const context = undefined as unknown as TaskContext;
