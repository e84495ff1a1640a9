/** An amount as dollars and cents: 1250 is `$12.50`. */
export function format(cents: number): string {
  return new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' }).format(cents / 100);
}

/** Splits an amount into shares that differ by a cent at most, and that add up to it. */
export function split(cents: number, count: number): number[] {
  const share = Math.floor(cents / count);
  return Array.from({ length: count }, (_, index) => (index < cents - share * count ? share + 1 : share));
}
