import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository } from '../rig.ts';

const docs = join(repository, 'docs');
const page = readFileSync(join(docs, 'from-sbt.md'), 'utf8');
const links = [...page.matchAll(/\[((?:`[^`]*`|[^\]])*)\]\(([^)#]+)(?:#([^)]*))?\)/g)];

const anchorsOf = (file: string) =>
  [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('each counterpart of a chapter leads to a page and a heading that exist', () => {
  expect(links.length).toBeGreaterThan(80);
  const isBroken = ([, , path, anchor]: string[]) =>
    !existsSync(join(docs, path!)) || (anchor !== undefined && !anchorsOf(join(docs, path!)).includes(anchor));
  expect(links.filter(isBroken).map(([link]) => link)).toEqual([]);
});

test('each name in a link is on the page that it leads to', () => {
  const unknown = links.flatMap(([, text, path]) =>
    [...text!.matchAll(/`(\w+)`/g)]
      .map(([, name]) => name!)
      .filter((name) => !readFileSync(join(docs, path!), 'utf8').includes(name)),
  );
  expect(unknown).toEqual([]);
});
