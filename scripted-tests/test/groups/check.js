import assert from 'node:assert/strict';
import { closeSync, openSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';

/** Says how the process was started, and fails if another test file is running. */
export async function check(name) {
  const busy = new URL('./busy', import.meta.url);
  closeSync(openSync(busy, 'wx'));
  await setTimeout(150);
  rmSync(busy);
  assert.equal(process.env.TOKEN, 'from-the-file');
  console.log(`${name} in ${basename(process.cwd())}, ${process.env.REGION}, gc is ${typeof globalThis.gc}`);
  if (process.env.TELL) console.log(process.env.TOKEN);
}
