export const label = 'lib';
