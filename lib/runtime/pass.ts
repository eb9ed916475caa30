import type { Courier } from "./courier";
import type { Parts } from "./parts";
import type { Report } from "./report";
import type { Generation } from "./rule-provider";

/**
 * What a batch or a sweep works under. The watermark must be read before the rules: a later one may have passed an event
 * that newer rules skipped, and the older rules would report it as absent.
 */
export interface Pass extends Generation {
  readonly parts: Parts;
  /** `-Infinity` until there has been evidence. */
  readonly watermark: number;
  readonly courier: Courier;
  readonly report: Report;
}

/** Another invocation got ahead, so what this one read is out of date and it must start again. */
export class OvertakenError extends Error {}
