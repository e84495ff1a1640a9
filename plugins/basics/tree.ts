/** Draws what some roots lead to. An item whose children have already been drawn is marked, and not drawn again. */
export function drawTree<T>(
  roots: readonly T[],
  childrenOf: (item: T) => readonly T[],
  labelOf: (item: T) => string,
): string {
  const lines: string[] = [];
  const drawn = new Set<T>();
  const stack = roots.toReversed().map((item) => ({ item, own: '', below: '' }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    const { item, own, below } = top;
    const children = childrenOf(item);
    const isRepeat = drawn.has(item) && children.length > 0;
    lines.push(`${own}${labelOf(item).replace(/\p{Cc}/gu, ' ')}${isRepeat ? ' (see above)' : ''}`);
    drawn.add(item);
    for (const [index, child] of isRepeat ? [] : children.toReversed().entries()) {
      stack.push({
        item: child,
        own: below + (index === 0 ? '└─ ' : '├─ '),
        below: below + (index === 0 ? '   ' : '│  '),
      });
    }
  }
  return lines.join('\n');
}
