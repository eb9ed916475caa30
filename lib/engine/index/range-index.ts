/**
 * Narrows a long list of conditions by what they ask beside an equality: a range of numbers, as in `amount > 500`, or a
 * prefix, which is a range of texts. Each condition is filed under one of its ranges, in an interval tree for that field.
 */
import { type Event, type FieldPath, readField } from "../../core/event";
import type { FieldRange } from "../../expression/predicate";
import type { Condition } from "../../rule/model/rule";
import { IntervalTree } from "./interval-tree";

interface RangedField<Item> {
  readonly path: FieldPath;
  readonly isText: boolean;
  readonly all: readonly Item[];
  readonly tree: IntervalTree<FieldRange["low"], Item>;
}

export class RangeIndex<Item extends { readonly condition: Condition }> {
  /** The items whose conditions ask for no range, in their order. Every event may fit these. */
  readonly unranged: Item[] = [];
  private readonly fields: readonly RangedField<Item>[];

  constructor(items: readonly Item[]) {
    const choices = items.map(({ condition }) =>
      (condition.ranges?.() ?? []).map((range) => ({ range, field: typeof range.low + JSON.stringify(range.path) })),
    );
    // A field in which the conditions differ tells them apart, and one that all bound alike does not.
    const ends = new Map<string, Set<FieldRange["low"]>>();
    for (const { range, field } of choices.flat()) {
      ends.set(field, (ends.get(field) ?? new Set<FieldRange["low"]>()).add(range.low).add(range.high));
    }
    const filed = new Map<string, (FieldRange & { item: Item })[]>();
    items.forEach((item, index) => {
      if (choices[index].length === 0) return void this.unranged.push(item);
      const { range, field } = choices[index].reduce((a, b) =>
        ends.get(b.field)!.size > ends.get(a.field)!.size ? b : a,
      );
      const interval = { path: range.path, low: range.low, high: range.high, item };
      if (!filed.get(field)?.push(interval)) filed.set(field, [interval]);
    });
    this.fields = [...filed.values()].map((intervals) => ({
      path: intervals[0].path,
      isText: typeof intervals[0].low === "string",
      all: intervals.map(({ item }) => item),
      tree: new IntervalTree(intervals),
    }));
  }

  /** Calls `test` for the items with a range that the event may fit, until it returns true. Returns whether it did. */
  some(event: Event, test: (item: Item) => boolean): boolean {
    for (const { path, isText, all, tree } of this.fields) {
      const value = readField(event, path);
      if (value === undefined) continue;
      // The languages may convert a value of another type, so it rules nothing out.
      const isComparable = isText ? typeof value === "string" : typeof value === "number" && !Number.isNaN(value);
      if (isComparable ? tree.some(value as FieldRange["low"], test) : all.some(test)) return true;
    }
    return false;
  }
}
