/** A deeper branch would run off any screen, and its margins would outgrow the memory. */
const widestMargin = 3 * 40;

/** Draws what some roots lead to. An item whose children have already been drawn is marked, and not drawn again. */
export function drawTree<T>(
  roots: readonly T[],
  childrenOf: (item: T) => readonly T[],
  labelOf: (item: T) => string,
): string {
  const lines: string[] = [];
  const drawn = new Set<T>();
  const starts = [...roots];
  const stack: { item: T; own: string; below: string }[] = [];
  const next = (): (typeof stack)[number] | undefined =>
    stack.pop() ?? starts.splice(0, 1).map((item) => ({ item, own: '', below: '' }))[0];
  for (let top = next(); top; top = next()) {
    const { item, own, below } = top;
    const children = childrenOf(item);
    const isRepeat = drawn.has(item) && children.length > 0;
    const isPutOff = !isRepeat && children.length > 0 && below.length >= widestMargin;
    const mark = isRepeat ? ' (see above)' : isPutOff ? ' (see below)' : '';
    lines.push(`${own}${labelOf(item).replace(/\p{Cc}/gu, ' ')}${mark}`);
    if (!isPutOff) drawn.add(item);
    else if (!starts.includes(item)) starts.push(item);
    for (const [index, child] of mark ? [] : children.toReversed().entries()) {
      stack.push({
        item: child,
        own: below + (index === 0 ? '└─ ' : '├─ '),
        below: below + (index === 0 ? '   ' : '│  '),
      });
    }
  }
  return lines.join('\n');
}
