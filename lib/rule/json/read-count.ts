import type { Count } from "../model/draft";
import { LIMITS } from "../model/limits";
import { inWords, type Place } from "./place";
import { readCondition } from "./read-condition";
import { readTime } from "./read-time";
import type { Mode } from "../model/rule";

export const MODES = ["STRICT", "SKIP_TILL_NEXT", "SKIP_TILL_ANY"] as const;
export const ONCE: Count = { min: 1, max: 1, optional: false, greedy: false, repeat: "SKIP_TILL_NEXT" };

const PROPERTIES = ["SINGLE", "LOOPING", "TIMES", "GREEDY", "OPTIONAL"] as const;
const QUANTIFIER_FIELDS = [
  "consumingStrategy",
  "properties",
  "times",
  "untilCondition",
  "innerConsumingStrategy",
  "details",
];
const TIMES_FIELDS = ["from", "to", "windowTime"];

type Property = (typeof PROPERTIES)[number];

/** How often a node happens. In the per-node dialect, parts of the quantifier stand on the node itself. */
export function readCount(node: Place, isPerNode: boolean): Count {
  const quantifier = node.at("quantifier");
  if (!quantifier.isAbsent && !quantifier.isObject(QUANTIFIER_FIELDS)) return ONCE;
  const written = quantifier.either("properties", "details");
  const properties = written?.list()?.map((item) => item.oneOf(PROPERTIES)) ?? [];
  const times = quantifier.either("times", "times", node);
  const until = quantifier.either("untilCondition", "untilCondition", node);
  const optional = properties.includes("OPTIONAL");
  const greedy = properties.includes("GREEDY");

  const kind = kindOf(properties, written, times);
  if (kind === "SINGLE") {
    times?.warn("times has no effect on SINGLE; use TIMES or LOOPING to repeat");
    until?.error("untilCondition needs something that repeats: use LOOPING or TIMES");
    if (greedy) written?.warn("GREEDY has no effect on SINGLE");
    return optional || greedy ? { ...ONCE, optional, greedy } : ONCE;
  }
  const { from, to, gap } = kind
    ? readTimes(times ?? (isPerNode ? node : quantifier).at("times"), kind)
    : { from: 1, to: 1 };
  const repeat = readRepeat(quantifier, isPerNode);
  return {
    min: from || 1,
    max: to,
    optional: optional || from === 0,
    greedy,
    repeat,
    gap,
    until: until && readCondition(until),
    counted: true,
  };
}

/** `undefined` where the properties are faulty. */
function kindOf(
  properties: (Property | undefined)[],
  written?: Place,
  times?: Place,
): "SINGLE" | "LOOPING" | "TIMES" | undefined {
  const kinds = properties.filter((name) => name === "SINGLE" || name === "LOOPING" || name === "TIMES");
  if (kinds.some((kind) => kind !== kinds[0]))
    return written?.error(`${inWords([...new Set(kinds)], "and")} exclude each other`);
  if (kinds.length > 0) return kinds[0];
  if (properties.includes(undefined)) return undefined;
  return !times ? "SINGLE" : times.find("to") ? "TIMES" : "LOOPING";
}

function readTimes(times: Place, kind: "LOOPING" | "TIMES"): { from: number; to: number; gap?: number } {
  if (times.isAbsent && kind === "TIMES") times.error('TIMES needs times, such as {"from": 3, "to": 3}');
  if (times.isAbsent && kind === "LOOPING")
    times.warn("LOOPING without times is once or more; the vendor's reader takes it as exactly once");
  if (times.isAbsent || !times.isObject(TIMES_FIELDS)) return { from: 1, to: Infinity };

  const windowTime = times.find("windowTime");
  const gap = windowTime && readTime(windowTime);
  const from = (kind === "TIMES" ? times.at("from") : times.find("from"))?.integer(0, LIMITS.count) ?? 1;
  const upper = times.find("to");
  if (kind === "LOOPING") {
    if (typeof upper?.value === "number" && upper.value > Math.max(from, 1) && upper.value <= LIMITS.count) {
      upper.warn(`to has no effect on LOOPING, which is ${from} or more; use TIMES for ${from} to ${upper.value}`);
    }
    return { from, to: Infinity, gap };
  }
  const to = upper || from === 0 ? times.at("to").integer(1, LIMITS.count) : from;
  if (to !== undefined && to < from) upper?.error(`to (${to}) is less than from (${from})`);
  return { from, to: Math.max(to ?? 1, from), gap };
}

function readRepeat(quantifier: Place, isPerNode: boolean): Mode {
  const inner = quantifier.find("innerConsumingStrategy");
  if (inner) return inner.oneOf(MODES) ?? "SKIP_TILL_NEXT";
  const outer = quantifier.find("consumingStrategy");
  if (!isPerNode) return outer?.oneOf(MODES) ?? "SKIP_TILL_NEXT";
  if (outer && outer.value !== "SKIP_TILL_NEXT") {
    outer.warn("consumingStrategy is ignored in the per-node dialect, where repeats follow innerConsumingStrategy");
  }
  return "SKIP_TILL_NEXT";
}
