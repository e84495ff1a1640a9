export const word = 'answer';
