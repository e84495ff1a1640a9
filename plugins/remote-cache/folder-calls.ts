import { mkdir, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';

/** One step in reading or writing a file. `file` is a number of the caller's, which stands for it until it is closed. */
export type FolderCall = { readonly file: number } & (
  | { readonly type: 'read'; readonly path: string }
  | { readonly type: 'write'; readonly draft: string; readonly bytes: Uint8Array }
  | { readonly type: 'keep'; readonly draft: string; readonly path: string }
  | { readonly type: 'drop'; readonly draft?: string }
);

/** Takes a step. A `read` gives the next bytes, which are none at the end, or `undefined` if there is no such file. */
export type FolderAccess = (call: FolderCall) => Promise<Uint8Array | undefined>;

const pieceSize = 256 * 1024;
const handles = new Map<number, FileHandle>();

async function handleOf(file: number, path: string, flags: 'r' | 'wx'): Promise<FileHandle> {
  let handle = handles.get(file);
  if (!handle && flags === 'wx') await mkdir(dirname(path), { recursive: true });
  handles.set(file, (handle ??= await open(path, flags)));
  return handle;
}

async function read(file: number, path: string): Promise<Uint8Array | undefined> {
  try {
    const { buffer, bytesRead } = await (await handleOf(file, path, 'r')).read(Buffer.allocUnsafe(pieceSize));
    return buffer.subarray(0, bytesRead);
  } catch (error) {
    if (error instanceof Error && 'code' in error && error.code === 'ENOENT') return undefined;
    throw error;
  }
}

async function close(file: number): Promise<void> {
  const handle = handles.get(file);
  handles.delete(file);
  await handle?.close();
}

/** Takes a step in this process. */
export const accessHere: FolderAccess = async (call) => {
  switch (call.type) {
    case 'read':
      return read(call.file, call.path);
    case 'write':
      await (await handleOf(call.file, call.draft, 'wx')).writeFile(call.bytes);
      break;
    case 'keep':
      await handleOf(call.file, call.draft, 'wx');
      await close(call.file);
      await rename(call.draft, call.path);
      break;
    case 'drop':
      await close(call.file);
      if (call.draft !== undefined) await rm(call.draft, { force: true });
  }
  return undefined;
};
