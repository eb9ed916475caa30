import type { Event } from "../core/event";

/** Far below the depth at which writing an event as JSON overflows the stack. */
export const MAX_EVENT_DEPTH = 200;

/** Throws on an event that could not be written as JSON again. */
export function checkDepth(event: Event | undefined): void {
  if (isDeeperThan(event, MAX_EVENT_DEPTH)) {
    throw new Error(`event nested too deeply: over ${MAX_EVENT_DEPTH} levels (limit ${MAX_EVENT_DEPTH})`);
  }
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  if (levels === 0) return true;
  for (const name in value) if (isDeeperThan((value as Event)[name], levels - 1)) return true;
  return false;
}
