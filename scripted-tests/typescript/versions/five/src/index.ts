export const five = (): number => 5;
