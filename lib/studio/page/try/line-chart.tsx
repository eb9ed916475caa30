import type { VNode } from "preact";

export interface ChartPoint {
  readonly x: number;
  readonly y: number;
  /** Shown when the pointer rests on it. */
  readonly title: string;
  readonly isMarked?: boolean;
}

interface LineChartProps {
  /** Says in words what the chart shows. */
  readonly label: string;
  /** In the order of `x`. */
  readonly points: readonly ChartPoint[];
  /** Values of `y` that get a line across the chart. */
  readonly levels?: readonly number[];
  readonly ends: readonly [string, string];
}

/** With more points than this, only the marked ones get a dot. */
const MOST_DOTS = 120;

/** The line is stretched to its box, while the dots and the words are laid over it at their own size. */
export function LineChart({ label, points, levels = [], ends }: LineChartProps): VNode {
  const values = [0, ...points.map(({ y }) => y), ...levels];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const [first, last] = [points[0].x, points.at(-1)!.x];
  const across = (x: number): number => (last > first ? (100 * (x - first)) / (last - first) : 50);
  const up = (y: number): number => (100 * (y - low)) / (high - low || 1);
  return (
    <figure class="chart line-chart">
      <div class="scale muted" aria-hidden="true">
        <span>{numberInWords(high)}</span>
        <span>{numberInWords(low)}</span>
      </div>
      <div class="plot" role="img" aria-label={label}>
        <svg viewBox="0 0 100 100" preserveAspectRatio="none">
          <polyline points={points.map(({ x, y }) => `${across(x)},${100 - up(y)}`).join(" ")} />
        </svg>
        {levels.map((y) => (
          <i class="level" style={{ bottom: `${up(y)}%` }} />
        ))}
        {points
          .filter(({ isMarked }) => isMarked || points.length <= MOST_DOTS)
          .map(({ x, y, title, isMarked }) => (
            <i
              class={isMarked ? "dot marked" : "dot"}
              title={title}
              style={{ left: `${across(x)}%`, bottom: `${up(y)}%` }}
            />
          ))}
      </div>
      <figcaption class="muted">
        <span>{ends[0]}</span>
        <span>{ends[1]}</span>
      </figcaption>
    </figure>
  );
}

export function numberInWords(value: number): string {
  return value.toLocaleString(
    "en-US",
    Math.abs(value) < 1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 3 },
  );
}
