// Never run: completion offers it by its name alone.
export const isRun = false;
