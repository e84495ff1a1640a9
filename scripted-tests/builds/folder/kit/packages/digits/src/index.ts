export const fixed = (cents: number) => (cents / 100).toFixed(2);
