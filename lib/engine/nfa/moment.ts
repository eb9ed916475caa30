import type { Event } from "../../core/event";
import type { Condition } from "../../rule/model/rule";
import type { Output } from "../output/alert";
import type { Signs } from "../index/value-mask";
import type { Entry } from "./shared-buffer";

/** A key at one time, and where its alerts go. */
export interface Moment {
  readonly key: readonly unknown[];
  readonly time: number;
  readonly out: Output;
}

/** The moment of an event. */
export interface Arrival extends Moment {
  /** No other arrival in this process has it. */
  readonly id: number;
  readonly event: Event;
  readonly signs: Signs;
  /** Conditions that it is known to fit. */
  readonly fitted: readonly Condition[];
  readonly entry: Entry;
}
