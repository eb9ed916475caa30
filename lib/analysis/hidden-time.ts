import type { Event } from "../core/event";
import { merged } from "./cases/merge";

/** The time field of events that have none of their own. It is not enumerable, so nothing shows it. */
export const HIDDEN_TIME = "@time";

export function withHiddenTime(event: Event, time: number): Event {
  return Object.defineProperty(merged(event, {}), HIDDEN_TIME, { value: time });
}
