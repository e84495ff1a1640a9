export const half = (whole: number): number => whole / 2;
