export const word = 'found the word';
