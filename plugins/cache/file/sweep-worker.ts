import { lstatSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import type { SweepBoard } from './sweep.ts';

let board: SweepBoard | undefined;

function sweep({ paths, wanted, eras, stamps }: SweepBoard, era: number): void {
  for (let slot = 0; slot < paths.length && Atomics.load(wanted, 0) === era; slot++) {
    try {
      const stats = lstatSync(paths[slot]!, { throwIfNoEntry: false });
      stamps.set(stats ? [stats.dev, stats.ino, stats.size, stats.ctimeMs, stats.mode] : [0, 0, 0, 0, 0], slot * 5);
      Atomics.store(eras, slot, era);
    } catch {
      // The main thread then looks for itself.
    }
  }
}

parentPort?.on('message', (message: SweepBoard | number) => {
  if (typeof message !== 'number') board = message;
  else if (board) sweep(board, message);
});
