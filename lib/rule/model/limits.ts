export { formatCount, overLimit } from "../../core/text";

/** They keep one rule from exhausting the process that reads them all. */
export const LIMITS = {
  characters: 1_000_000,
  nodes: 1_000,
  groupDepth: 32,
  conditions: 10_000,
  /** Flink's `or` nests one level for each call. */
  conditionDepth: 200,
  count: 100_000,
  maxRuns: 1_000_000,
  /** A century, in milliseconds. */
  time: 36_500 * 86_400_000,
  faults: 200,
} as const;
