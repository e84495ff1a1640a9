export const macro = 1;
