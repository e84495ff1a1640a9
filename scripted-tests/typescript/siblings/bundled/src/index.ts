export const weight: number = 1;
