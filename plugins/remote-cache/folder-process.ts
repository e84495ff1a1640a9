import type { ChildProcess } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { FolderAccess } from './folder-calls.ts';
import type { FolderAnswer } from './folder-program.ts';

/** With no file open for this long, the process ends: the background server would otherwise gather one a command. */
const idleMs = 5000;

/**
 * Touches a shared folder from another process, which is killed when `signal` aborts. A call on a mount whose server is
 * gone never returns. Made here, four would take all of Node.js's threads for files, and one would keep it from exiting.
 */
export function accessApart(signal: AbortSignal): FolderAccess {
  const waiting = new Map<number, (answer: FolderAnswer) => void>();
  const open = new Set<number>();
  let child: ChildProcess | undefined;
  let timer: NodeJS.Timeout | undefined;

  function stop(failure = 'the process that reads it has ended'): void {
    signal.removeEventListener('abort', abort);
    child?.kill('SIGKILL');
    child = undefined;
    for (const [file, answer] of waiting) answer({ file, failure });
  }
  function abort(): void {
    stop();
  }
  function start(): ChildProcess {
    const program = fileURLToPath(new URL('folder-program.js', import.meta.url));
    const started = process.getBuiltinModule('node:child_process').spawn(process.execPath, [program], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      env: {},
      detached: true,
      windowsHide: true,
    });
    started.on('message', (answer: FolderAnswer) => waiting.get(answer.file)?.(answer));
    started.on('error', ({ message }) => started === child && stop(message));
    started.on('exit', () => started === child && stop());
    signal.addEventListener('abort', abort);
    return started;
  }

  return async (call) => {
    const { file, type } = call;
    signal.throwIfAborted();
    // A new process would start the file anew.
    if (!child && open.size > 0) throw new Error('the process that reads it has ended');
    clearTimeout(timer);
    open.add(file);
    const { bytes, failure } = await new Promise<FolderAnswer>((answer) => {
      waiting.set(file, answer);
      (child ??= start()).send(call);
    });
    waiting.delete(file);
    if (type === 'keep' || type === 'drop' || (type === 'read' && !bytes)) open.delete(file);
    if (open.size === 0) timer = setTimeout(stop, idleMs).unref();
    if (failure !== undefined) throw new Error(failure);
    return bytes;
  };
}
