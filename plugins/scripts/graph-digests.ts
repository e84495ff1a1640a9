/** Remembers digests that are made of one another, even where they form a cycle. */
export class GraphDigests {
  readonly #known = new Map<string, string>();
  /** The keys that the outermost call has begun so far. */
  #begun: string[] = [];
  #hasCycle = false;

  /** The digest of a key. `compute` may ask for others, and for this one again. */
  of(key: string, compute: () => string): string {
    const known = this.#known.get(key);
    if (known === '') this.#hasCycle = true;
    if (known !== undefined) return known;
    const isOutermost = this.#begun.push(key) === 1;
    this.#known.set(key, '');
    let digest: string | undefined;
    try {
      digest = compute();
      this.#known.set(key, digest);
      return digest;
    } finally {
      if (isOutermost) this.#finish(digest);
    }
  }

  /** A digest from within a cycle lacks the part that was still open. The outermost one has all, and stands in for it. */
  #finish(outermost: string | undefined): void {
    for (const key of this.#begun) {
      if (outermost === undefined) this.#known.delete(key);
      else if (this.#hasCycle) this.#known.set(key, outermost);
    }
    this.#begun = [];
    this.#hasCycle = false;
  }
}
