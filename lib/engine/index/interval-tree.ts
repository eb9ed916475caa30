/**
 * Finds the intervals that hold a value, without looking at the others.
 *
 * The intervals are sorted by their low ends, and the array is read as a balanced binary tree: the middle of each part
 * is that part's root. A root also knows the highest end in its part. A search leaves out a part whose highest end is
 * below the value, and all that lies to the right of a low end above it.
 */
export interface IndexedInterval<Bound, Item> {
  /** Both ends belong to it. */
  readonly low: Bound;
  readonly high: Bound;
  readonly item: Item;
}

export class IntervalTree<Bound extends number | string, Item> {
  private readonly lows: Bound[];
  private readonly highs: Bound[];
  private readonly items: Item[];
  private readonly highestInPart: Bound[];

  constructor(intervals: readonly IndexedInterval<Bound, Item>[]) {
    const sorted = intervals.toSorted((a, b) => (a.low < b.low ? -1 : a.low > b.low ? 1 : 0));
    this.lows = sorted.map(({ low }) => low);
    this.highs = sorted.map(({ high }) => high);
    this.items = sorted.map(({ item }) => item);
    this.highestInPart = [...this.highs];
    if (sorted.length > 0) this.noteHighest(0, sorted.length);
  }

  /** Calls `test` for the items whose intervals hold the value, until it returns true. Returns whether it did. */
  some(value: Bound, test: (item: Item) => boolean, start = 0, end = this.items.length): boolean {
    while (start < end) {
      const root = (start + end) >> 1;
      if (this.highestInPart[root] < value) return false;
      if (this.lows[root] > value) {
        end = root;
        continue;
      }
      if ((this.highs[root] >= value && test(this.items[root])) || this.some(value, test, start, root)) return true;
      start = root + 1;
    }
    return false;
  }

  private noteHighest(start: number, end: number): Bound {
    const root = (start + end) >> 1;
    const left = start < root ? this.noteHighest(start, root) : this.highs[root];
    const right = root + 1 < end ? this.noteHighest(root + 1, end) : this.highs[root];
    return (this.highestInPart[root] = [left, right].reduce((a, b) => (b > a ? b : a), this.highs[root]));
  }
}
