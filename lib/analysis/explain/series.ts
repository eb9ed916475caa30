/** A key's aggregates over time, with few enough points to draw. */
import { toPlain } from "../../expression/values/containers";
import type { Rule } from "../../rule/model/rule";
import type { AggregateSeries } from "./explanation";
import type { TimelineEvent } from "./timeline";

type Point = AggregateSeries["points"][number];

const MOST_POINTS = 600;

export function seriesOf(rule: Rule, events: readonly TimelineEvent[]): AggregateSeries[] {
  return rule.aggregates.flatMap(({ name, definition }) => {
    const points = events.flatMap(({ time, aggregates }): Point[] => {
      const value = toPlain(aggregates?.get(definition));
      const isNumber = typeof value === "bigint" || (typeof value === "number" && Number.isFinite(value));
      return isNumber ? [{ time, value: Number(value) }] : [];
    });
    return points.length > 0 ? [{ name, points: thinned(points) }] : [];
  });
}

/** Keeps the lowest and the highest point of each stretch, so that no crossing of a threshold disappears. */
function thinned(points: readonly Point[]): readonly Point[] {
  if (points.length <= MOST_POINTS) return points;
  const size = Math.ceil((2 * points.length) / MOST_POINTS);
  const kept = new Set<Point>();
  for (let start = 0; start < points.length; start += size) {
    const stretch = points.slice(start, start + size);
    const byValue = stretch.toSorted((a, b) => a.value - b.value);
    for (const point of stretch) if (point === byValue[0] || point === byValue.at(-1)) kept.add(point);
  }
  return [...kept];
}
