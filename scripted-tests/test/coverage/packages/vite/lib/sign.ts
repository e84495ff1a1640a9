export interface Signed {
  readonly number: number;
}

export function sign({ number }: Signed): number {
  if (number < 0) {
    throw new Error('negative');
  }
  return 1;
}
