/** The position before the first node. As a result of `next`, it says that there is no further node. */
export const NONE = -1;

/** A position is a chunk's number, shifted by this, plus an index in that chunk. */
const SHIFT = 7;
const CHUNK_LENGTH = 1 << SHIFT;
const INDEX = CHUNK_LENGTH - 1;

/**
 * Nodes in the order of their keys, as a list of short arrays. Inserting or removing a node moves the positions
 * of others. This is not a library's B-tree because there may be a million of these, with a node or two in each.
 */
export class SortedNodes<K, N extends { readonly key: K }> {
  /** None is empty. */
  #chunks: N[][] = [];
  /** The position of the last node that was looked at. Callers tend to come back to it. */
  #recent = 0;

  get isEmpty(): boolean {
    return this.#chunks.length === 0;
  }

  at(position: number): N {
    this.#recent = position;
    return this.#chunks[position >> SHIFT][position & INDEX];
  }

  next(position: number): number {
    const chunk = position >> SHIFT;
    if (position !== NONE && (position & INDEX) + 1 < this.#chunks[chunk].length) return position + 1;
    return chunk + 1 < this.#chunks.length ? (chunk + 1) << SHIFT : NONE;
  }

  previous(position: number): number {
    return position & INDEX ? position - 1 : this.#lastOf((position >> SHIFT) - 1);
  }

  last(): number {
    return this.#lastOf(this.#chunks.length - 1);
  }

  /** The position of the last node whose key is at most `key`. */
  floor(key: K, compare: (a: K, b: K) => number): number {
    const chunks = this.#chunks;
    if (chunks.length === 0) return NONE;
    const recent = this.#recent;
    if (recent >> SHIFT < chunks.length) {
      const nodes = chunks[recent >> SHIFT];
      if ((recent & INDEX) < nodes.length && Object.is(nodes[recent & INDEX].key, key)) return recent;
    }
    let nodes = chunks[chunks.length - 1];
    if (compare(nodes[nodes.length - 1].key, key) <= 0) return this.last();

    let chunk = 0;
    for (let high = chunks.length - 1; chunk < high; ) {
      const middle = (chunk + high + 1) >>> 1;
      if (compare(chunks[middle][0].key, key) <= 0) chunk = middle;
      else high = middle - 1;
    }
    nodes = chunks[chunk];
    let above = 0;
    for (let high = nodes.length; above < high; ) {
      const middle = (above + high) >>> 1;
      if (compare(nodes[middle].key, key) <= 0) above = middle + 1;
      else high = middle;
    }
    return (chunk << SHIFT) + above - 1;
  }

  insertAfter(position: number, node: N): void {
    const chunks = this.#chunks;
    if (chunks.length === 0) {
      this.#chunks = [[node]];
      return;
    }
    const chunk = position === NONE ? 0 : position >> SHIFT;
    const index = position === NONE ? 0 : (position & INDEX) + 1;
    const nodes = chunks[chunk];
    if (index === nodes.length) nodes.push(node);
    else nodes.splice(index, 0, node);
    if (nodes.length > CHUNK_LENGTH) chunks.splice(chunk + 1, 0, nodes.splice(CHUNK_LENGTH / 2));
  }

  remove(position: number): void {
    const nodes = this.#chunks[position >> SHIFT];
    if (nodes.length === 1) this.#chunks.splice(position >> SHIFT, 1);
    else if (position & INDEX) nodes.splice(position & INDEX, 1);
    else nodes.shift();
  }

  #lastOf(chunk: number): number {
    return chunk < 0 ? NONE : (chunk << SHIFT) + this.#chunks[chunk].length - 1;
  }
}
