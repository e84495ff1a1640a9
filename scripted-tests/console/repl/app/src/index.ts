export const total = (values: number[]): number => values.reduce((sum, each) => sum + each, 0);
