import { DefaultRenderer, Listr, ListrDefaultRendererLogLevels, Spinner } from 'listr2';

/** The most rows that the list has. */
export const maximumRows = 8;

/** Rows with a spinner each, laid out by listr2. */
export interface TaskList {
  /** The next frame for these titles. */
  frame(titles: readonly string[]): string[];
  close(): void;
}

/**
 * Starts a list. listr2 cannot add tasks to a list that runs, and a build finds its tasks as it goes, so the list has a
 * fixed number of rows whose titles change; a row with no title takes no room.
 */
export async function openTaskList(color: boolean): Promise<TaskList> {
  const spinner = new Spinner();
  let render = (): string => '';
  let close = (): void => {};
  const closed = new Promise<void>((resolve) => (close = resolve));

  /** Gives frames instead of writing them, since listr2 would write to the process's streams and not the host's. */
  class FrameRenderer extends DefaultRenderer {
    static override nonTTY = true;

    override async render(): Promise<void> {
      render = () => this.create();
    }

    override end(): void {}

    protected override format(title: string, icon: string): string[] {
      return title === '' ? [] : [`${icon} ${title}`];
    }
  }

  const rows: { title: string }[] = [];
  await new Promise<void>((started, failed) => {
    const task = (_: unknown, row: { title: string }): Promise<void> => {
      if (rows.push(row) === maximumRows) started();
      return closed;
    };
    new Listr(
      Array.from({ length: maximumRows }, () => ({ title: '', task })),
      {
        concurrent: true,
        registerSignalListeners: false,
        renderer: FrameRenderer,
        rendererOptions: {
          spinner,
          color: { [ListrDefaultRendererLogLevels.PENDING]: (text = '') => (color ? `\x1b[36m${text}\x1b[39m` : text) },
        },
      },
    )
      .run()
      .catch(failed);
  });

  return {
    frame(titles) {
      spinner.spin();
      for (const [index, row] of rows.entries()) row.title = titles[index] ?? '';
      return render().split(/\r?\n/).filter(Boolean);
    },
    close,
  };
}
