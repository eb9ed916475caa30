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
  aggregates: 100,
  maxValues: 100_000,
  /** Each member of an any-order group has one bit in a run's state. */
  anyOrderMembers: 30,
  alertValues: 100,
  tags: 50,
  /** Of a name, an owner or a tag. */
  nameCharacters: 255,
  /** Of a message as it is written, and as it is sent. */
  messageCharacters: 4_000,
} as const;
