const KB = 1024;
const MB = KB * KB;

export { MAX_EVENT_BYTES } from "../formats/json-event";
/** The range of a JavaScript date. DynamoDB could not index every number beyond it. */
export const MAX_TIME = 8.64e15;

/** A key's runs, aggregates and waiting events, compressed. */
export const MAX_STATE_BYTES = 350 * KB;
/** The same before compression, which is what bounds memory. */
export const MAX_STATE_CHARACTERS = 16 * MB;
/** The part of those two that waiting events may take. */
export const MAX_WAITING_BYTES = 300 * KB;
export const MAX_WAITING_CHARACTERS = 4 * MB;
/** DynamoDB's 400 KB, less room for the other attributes. */
export const MAX_ITEM_BYTES = 396 * KB;

/** No invocation of a Lambda function lives longer. */
export const LONGEST_INVOCATION = 900_000;

/** Bounds on the journals of all shards together, and so on a cold start and on each function's memory. */
export interface JournalLimits {
  readonly bytes: number;
  readonly entries: number;
  readonly keys: number;
  /** How long an entry may stay before its keys are flushed. */
  readonly age: number;
  /** Alerts and notices that wait for a destination, compressed. Beyond it, batches fail. */
  readonly unsentBytes: number;
  /** The most that one item holds of an entry. A larger entry is cut into parts. */
  readonly partBytes: number;
  /** The characters of state and alerts together at which a commit is cut short. */
  readonly commitCharacters: number;
}

export const JOURNAL_LIMITS: JournalLimits = {
  bytes: 40 * MB,
  entries: 12_000,
  keys: 300_000,
  age: 6 * 3_600_000,
  unsentBytes: 16 * MB,
  partBytes: 390 * KB,
  commitCharacters: 8 * MB,
};
