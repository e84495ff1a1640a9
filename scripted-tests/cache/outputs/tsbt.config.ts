import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { files, inputKey, parsers, project, taskKey } from 'tsbt';

export const upper = taskKey<number>('upper', 'Copies the sources to out/, in capitals.');
export const generate = taskKey<void>('generate', 'Writes a file, and is not cached.');
export const count = taskKey<number>('count', 'Measures the generated file.');
export const note = taskKey<string>('note', 'Writes a file in its own folder.');
export const format = taskKey<void>('format', 'Rewrites a source.');
export const stamp = inputKey<void>('stamp', 'Writes the file that it is told to.');

export default project().settings(
  upper.from(
    { paths: files('src/**') },
    ({ paths }, { project: { directory }, log }) => {
      appendFileSync(join(directory, 'runs.log'), 'run;');
      log.info(`Copying ${paths.length} files.`);
      log.warn('Capitals are loud.');
      for (const path of paths) {
        const text = readFileSync(path, 'utf8');
        if (text.includes('broken')) throw new Error('A source is broken.');
        const output = join(directory, 'out', relative(join(directory, 'src'), path));
        mkdirSync(dirname(output), { recursive: true });
        writeFileSync(output, text.toUpperCase());
      }
      return paths.length;
    },
    { cache: { outputs: ['out/**'] } },
  ),
  generate.from({}, async (_, { project: { directory } }) => {
    const text = readFileSync(join(directory, 'seed.txt'), 'utf8');
    await new Promise((resume) => setImmediate(resume));
    writeFileSync(join(directory, 'generated.txt'), text);
  }),
  count.from(
    { generate, paths: files('generated.*') },
    ({ paths }) => paths.map((path) => readFileSync(path, 'utf8').trim()).join().length,
    { cache: {} },
  ),
  note.from(
    {},
    (_, { directory }) => {
      writeFileSync(join(directory, 'note.txt'), 'noted');
      return join(directory, 'note.txt');
    },
    { cache: {} },
  ),
  format.from(
    { paths: files('prose/*.txt') },
    ({ paths }) => paths.forEach((path) => writeFileSync(path, readFileSync(path, 'utf8').toLowerCase())),
    { cache: { outputs: ['prose/**'] } },
  ),
  stamp.from(
    { name: parsers.word('<name>') },
    ({ name }, { project: { directory } }) => writeFileSync(join(directory, `${name}.stamp`), name),
    { cache: { outputs: ({ name }) => [`${name}.stamp`] } },
  ),
);
