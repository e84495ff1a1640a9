/**
 * Watches the writes to standard output and standard error. A closed pipe or terminal (`tsbt tasks | head`) is no reason
 * to leave a command half done, and no failure. Results that are lost to a full disk are one.
 * The client loads this, so it imports nothing.
 */
export class StandardStreams {
  readonly #used = new Set<NodeJS.WriteStream>();
  #loss: Error | undefined;

  /** One of the two streams, whose errors from now on end nothing. */
  use(name: 'stdout' | 'stderr'): NodeJS.WriteStream {
    const stream = process[name];
    if (this.#used.has(stream)) return stream;
    this.#used.add(stream);
    return stream.on('error', (error: NodeJS.ErrnoException) => {
      if (name === 'stdout' && ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(error.code ?? '')) this.#loss ??= error;
    });
  }

  /** Waits until all has been written, and gives the status to exit with in place of `exitCode`. */
  async finish(exitCode: number): Promise<number> {
    const flush = (stream: NodeJS.WriteStream, text = ''): Promise<unknown> =>
      new Promise((done) => stream.write(text, done));
    // Even an empty write fails on some full devices, where a command with no results has lost nothing.
    const unfinished = [...this.#used].filter((stream) => stream.writableLength > 0);
    await Promise.all(unfinished.map((stream) => flush(stream)));
    // An error is told of a tick after its write.
    await new Promise((done) => process.nextTick(done));
    if (!this.#loss) return exitCode;
    await flush(this.use('stderr'), `error: Standard output cannot be written: ${this.#loss.message}\n`);
    return exitCode || 1;
  }
}
