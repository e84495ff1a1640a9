export const ending = '!';
