export const driver = 'for postgres';
