import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { baseDirectory, files, project, taskKey, writeAtomically } from 'tsbt';
import { cat, flat, mappings, pair, program, rebase, relativeTo, taskCache, type Pipeline } from 'tsbt/plugins';

export const piped = taskKey<void>('piped', 'Joins programs.');
export const broken = taskKey<string>('broken', 'Has a program fail in the middle of a pipe.');
export const absent = taskKey<void>('absent', 'Reads a file that is not there.');
export const shout = taskKey<void>('shout', 'Copies the changed notes in capitals.');

const node = (code: string): Pipeline => program(process.execPath, ['-e', code]);
const sort = node("console.log(fs.readFileSync(0, 'utf8').trim().split('\\n').sort().join('\\n'))");
const endless = node("for (;;) fs.writeSync(1, 'y\\n')");

export default project().settings(
  mappings.appendFrom({ found: files('docs/**', 'assets/**', 'notes/a.txt'), base: baseDirectory }, ({ found, base }) =>
    pair(found, relativeTo(join(base, 'docs')), rebase(join(base, 'assets'), 'static/'), flat('misc')),
  ),
  piped.from({}, async (_, context) => {
    await cat('notes/b.txt', { text: 'c $HOME\n' }, 'notes/a.txt').pipe(sort).to('out/sorted.txt').run(context);
    await node("console.log('d')").appendTo('out/sorted.txt').run(context);
    await sort.from('out/sorted.txt').to('out/sorted.txt').run(context);
    context.log.info(`text: ${JSON.stringify(await cat('out/sorted.txt').text(context))}`);
    context.log.info(`status: ${await node('process.exit(3)').and(node("console.log('never')")).status(context)}`);
    await node('process.exit(1)').or(node("console.error('fallback')")).run(context);
    const head = node("process.stdin.once('data', (data) => (console.log(String(data)[0]), process.exit()))");
    context.log.info(`head: ${await endless.pipe(head).text(context)}`);
    for await (const line of endless.lines(context)) {
      context.log.info(`first line: ${line}`);
      break;
    }
  }),
  broken.from({}, (_, context) => node('process.exit(4)').pipe(node('')).text(context)),
  absent.from({}, (_, context) => cat('nowhere.txt').pipe(sort).to('out/sorted.txt').run(context)),
  shout.from(
    { notes: files('notes/*') },
    ({ notes }, context) => {
      const { changes, wrote } = taskCache(context);
      const copies = pair(notes, flat(join(context.project.directory, 'loud')));
      const names = (paths: readonly string[] = []): string => paths.map((path) => basename(path)).join();
      context.log.info(`+${names(changes?.added)} ~${names(changes?.changed)} -${names(changes?.removed)}.`);
      const touched = changes?.onlyFiles && [...changes.added, ...changes.changed, ...changes.damagedOutputs];
      for (const [note, copy] of copies) {
        if (touched && !touched.includes(note) && !touched.includes(copy)) continue;
        context.log.info(`Copied ${basename(note)}.`);
        writeAtomically(copy, readFileSync(note, 'utf8').toUpperCase());
      }
      wrote(copies.map(([, copy]) => copy));
    },
    { cache: { incremental: true } },
  ),
);
