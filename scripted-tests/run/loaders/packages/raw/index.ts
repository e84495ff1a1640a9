export const word: string = 'source sibling';
