import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { relativePath, writeAtomically, type TaskContext } from 'tsbt';
import { hashText } from '../../cache/index.ts';
import type { Overlay } from '../keys.ts';
import type { OverlayOptions } from './task.ts';

const formatVersion = 1;

/** Writes an overlay where a process can read it. The file is named after its content, so warm tools see a change. */
export function writeOverlay(overlay: Overlay, target: string, { report }: TaskContext): OverlayOptions {
  report({ status: 'fresh' });
  const folder = join(target, 'src_managed', 'overlays');
  const entries = Object.entries(overlay).map((paths) => paths.map((path) => relativePath(folder, path)));
  const text = JSON.stringify({ version: formatVersion, files: Object.fromEntries(entries) });
  const file = join(folder, `${hashText(text)}.json`);
  writeAtomically(file, text, { unlessSame: true });
  return {
    nodeOptions: ['--require', fileURLToPath(new URL('./preload.cjs', import.meta.url))],
    envVars: { TSBT_OVERLAY: file, TSBT_OVERLAY_RESOLVER: fileURLToPath(new URL('./resolver.cjs', import.meta.url)) },
  };
}
