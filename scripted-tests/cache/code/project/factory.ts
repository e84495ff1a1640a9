import type { TaskKey } from 'tsbt';

export const fixedText = (key: TaskKey<string>, text: string) => key.from({}, () => text, { cache: {} });
