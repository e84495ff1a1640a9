export const compiler = 'seven';
