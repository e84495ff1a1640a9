export const source = () => 'mock';
