export const compiler = 'five';
