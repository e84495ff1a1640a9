export const word: string = 'WORD';
