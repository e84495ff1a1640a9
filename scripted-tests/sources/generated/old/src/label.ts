export const label = 'old';
