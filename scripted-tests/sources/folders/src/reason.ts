export const reason = 'on purpose';
