export interface Timer {
  queuedAt: number;
  /** Breaks ties. */
  serial: number;
  /** The queue's own: where the item is, or -1. */
  place: number;
}

/** A binary heap by time, in which an item can be moved or removed, so that it holds live items only. */
export class TimerQueue<T extends Timer> {
  private readonly items: T[] = [];
  /** The items' times again, side by side, so that sifting need not fetch the items. */
  private readonly times: number[] = [];

  get size(): number {
    return this.items.length;
  }

  get first(): T | undefined {
    return this.items.length > 0 ? this.items[0] : undefined;
  }

  get firstTime(): number {
    return this.times.length > 0 ? this.times[0] : Infinity;
  }

  /** Adds the item, or moves it to where its new time belongs. */
  set(item: T): void {
    if (item.place < 0) {
      item.place = this.items.push(item) - 1;
      this.times.push(item.queuedAt);
    }
    this.sift(item, item.queuedAt, item.place);
  }

  remove(item: T): void {
    const last = this.items.pop()!;
    const time = this.times.pop()!;
    if (last !== item) this.sift(last, time, item.place);
    item.place = -1;
  }

  private sift(item: T, time: number, place: number): void {
    const { items, times } = this;
    while (place > 0 && !this.precedes((place - 1) >> 1, item, time)) place = this.move((place - 1) >> 1, place);
    for (let child = 2 * place + 1; child < items.length; child = 2 * place + 1) {
      if (child + 1 < items.length && this.precedes(child + 1, items[child], times[child])) child++;
      if (!this.precedes(child, item, time)) break;
      place = this.move(child, place);
    }
    items[place] = item;
    times[place] = time;
    item.place = place;
  }

  private precedes(place: number, item: T, time: number): boolean {
    return this.times[place] < time || (this.times[place] === time && this.items[place].serial < item.serial);
  }

  private move(from: number, to: number): number {
    this.items[to] = this.items[from];
    this.times[to] = this.times[from];
    this.items[to].place = to;
    return from;
  }
}
