import { lstatSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { createFiles, type Creation } from './creation.ts';
import type { Answer, Order } from './file-thread.ts';
import { stampOf } from './stamp.ts';
import type { SweepBoard } from './sweep.ts';

let board: SweepBoard | undefined;

function sweep({ paths, wanted, eras, stamps }: SweepBoard, era: number): void {
  for (let slot = 0; slot < paths.length && Atomics.load(wanted, 0) === era; slot++) {
    try {
      const stats = lstatSync(paths[slot]!, { throwIfNoEntry: false });
      stamps.set(stats ? stampOf(stats) : [0, 0, 0, 0, 0], slot * 5);
      Atomics.store(eras, slot, era);
    } catch {
      // The main thread then looks for itself.
    }
  }
}

function create(creation: Creation): Answer {
  try {
    return createFiles(creation);
  } catch (error) {
    // An error loses its code on the way between threads.
    const { message, code }: NodeJS.ErrnoException = error instanceof Error ? error : new Error(String(error));
    return { message, code };
  }
}

parentPort?.on('message', (order: Order) => {
  if ('board' in order) board = order.board;
  else if ('creation' in order) parentPort?.postMessage(create(order.creation), []);
  else if (board) sweep(board, order.era);
});
