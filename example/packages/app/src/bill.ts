import { format, split } from '@shop/money';

/** One line for each guest, with their share of the total. */
export function bill(total: number, guests: readonly string[]): string[] {
  return split(total, guests.length).map((share, index) => `${guests[index]} pays ${format(share)}`);
}
