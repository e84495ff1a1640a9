// The process that touches a shared folder. It takes each call that it is sent, and answers under the file's number.
import { accessHere, type FolderCall } from './folder-calls.ts';

/** How a call ended. */
export interface FolderAnswer {
  readonly file: number;
  readonly bytes?: Uint8Array | undefined;
  readonly failure?: string;
}

process.on('message', (call: FolderCall) => {
  const answer = (ending: Omit<FolderAnswer, 'file'>): unknown => process.send?.({ file: call.file, ...ending });
  accessHere(call).then(
    (bytes) => answer({ bytes }),
    (error: unknown) => answer({ failure: error instanceof Error ? error.message : String(error) }),
  );
});
// An exit would wait for any call that hangs.
for (const event of ['disconnect', 'error']) process.on(event, () => process.kill(process.pid, 'SIGKILL'));
