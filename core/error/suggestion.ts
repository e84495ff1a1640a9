/** Edits between two words, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (beforeLast[j - 2] ?? Infinity) + 1 : Infinity;
      row.push(Math.min(last[j]! + 1, row[j - 1]! + 1, last[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1), swap));
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length]!;
}

/** Joins words as prose: "a, b or c". */
export function listWords(words: readonly string[], conjunction: 'and' | 'or'): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} ${conjunction} ${words.at(-1)}`;
}

/** "Did you mean a or b?" for the candidates nearest to a misspelt word, or `undefined` if none is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  const allowed = Math.min(3, Math.max(1, Math.floor(typed.length / 3)));
  const score = (candidate: string): number => {
    const edits = Math.abs(candidate.length - typed.length) > allowed ? Infinity : distance(typed, candidate);
    return typed.length > 2 && candidate.startsWith(typed) ? Math.min(edits, allowed) : edits;
  };
  const near = [...new Set(candidates)]
    .filter((candidate) => candidate !== word)
    .map((candidate) => ({ candidate, edits: score(candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowed && edits < typed.length)
    .sort((a, b) => a.edits - b.edits || (a.candidate < b.candidate ? -1 : 1))
    .slice(0, 3)
    .map(({ candidate }) => candidate);
  return near.length > 0 ? `Did you mean ${listWords(near, 'or')}?` : undefined;
}
