/** Up to this many items are searched one by one, which is faster than making a map. */
const FEW = 24;

/** Numbers objects from 0, in the order in which they are added. */
export class Numbering<T> {
  readonly items: T[] = [];
  private numbers: Map<T, number> | undefined = undefined;

  /** -1 for an item that has no number yet. */
  find(item: T): number {
    return this.numbers ? (this.numbers.get(item) ?? -1) : this.items.indexOf(item);
  }

  /** Gives the item's number, which is the next one if the item is new. */
  add(item: T): number {
    const known = this.find(item);
    if (known >= 0) return known;
    const number = this.items.push(item) - 1;
    if (this.numbers) this.numbers.set(item, number);
    else if (number === FEW) this.numbers = new Map(this.items.map((each, index) => [each, index]));
    return number;
  }
}

/** Each number less the one before it. Numbers that rise steadily then repeat, and compress to almost nothing. */
export function differences(numbers: readonly number[]): number[] {
  return numbers.map((number, index) => (index === 0 ? number : number - numbers[index - 1]));
}

/** Undoes `differences`. */
export function runningSums(differences: readonly number[]): number[] {
  let sum = 0;
  return differences.map((difference) => (sum += difference));
}
