export const foo = base;
