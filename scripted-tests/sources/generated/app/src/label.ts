export const label = 'app';
