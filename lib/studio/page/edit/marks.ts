import { type Count, type Draft, isGuard, nodesOf } from "../../../rule/model/draft";

const HUES = 6;
const huesOf = new WeakMap<Draft, Map<string, string>>();

/** A step has one colour in every view. */
export function hueOf(draft: Draft | undefined, step: string): string {
  if (draft && !huesOf.has(draft)) {
    let taken = 0;
    const steps = nodesOf(draft.chain).filter(({ group }) => !group);
    huesOf.set(draft, new Map(steps.map((node) => [node.name, isGuard(node) ? "guard" : String(taken++ % HUES)])));
  }
  return (draft && huesOf.get(draft)!.get(step)) ?? "none";
}

/** `×3`, `×3+` or `×2–5`. */
export function countMark({ min, max }: Count): string {
  return max === 1 ? "" : `×${min}${max === Infinity ? "+" : max > min ? `–${max}` : ""}`;
}
