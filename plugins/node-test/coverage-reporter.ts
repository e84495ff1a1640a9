// The reporter of the run that merges coverage. It writes what Node.js has measured, as JSON.

/** What Node.js has measured in one file. */
export interface FileCoverage {
  readonly path: string;
  readonly lines: readonly { readonly line: number; readonly count: number }[];
  readonly branches: readonly { readonly line: number; readonly count: number }[];
  readonly functions: readonly { readonly name: string; readonly line: number; readonly count: number }[];
}

interface Event {
  readonly type: string;
  readonly data: { readonly summary?: { readonly files: readonly FileCoverage[] } };
}

export default async function* report(events: AsyncIterable<Event>): AsyncGenerator<string> {
  for await (const { type, data } of events) if (type === 'test:coverage') yield JSON.stringify(data.summary?.files);
}
