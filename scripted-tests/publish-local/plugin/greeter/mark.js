export const mark = '.';
