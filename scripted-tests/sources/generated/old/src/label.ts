export const label = 'old';
export type Built = typeof BUILT;
