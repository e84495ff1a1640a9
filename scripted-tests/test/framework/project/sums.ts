export function holds(line: string): boolean {
  const [a = 0, b = 0, sum] = line.split(/[+=]/).map(Number);
  return a + b === sum;
}
