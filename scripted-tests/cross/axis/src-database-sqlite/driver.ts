export const driver = 'for sqlite';
