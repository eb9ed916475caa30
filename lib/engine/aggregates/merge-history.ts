/**
 * Merges past events into a window that may hold some of them already, from live traffic or from an earlier backfill.
 *
 * A window keeps times and values, not events, so it recognises an event by those two. If the history has three events
 * at one time and the window has two entries there, one is missing. The result is therefore the same however often, and
 * in whatever order, parts of a history are given, as long as no two parts share a key's events of one millisecond.
 */
import { valueText } from "../../core/lists";
import { toPlain } from "../../expression/values/containers";
import type { Aggregate } from "../../rule/model/rule";
import { isTotal, type WindowEntry } from "./window";

/** Both lists are in time order, and so is the result. Within one time, the history goes first. */
export function mergeHistory(
  definition: Aggregate,
  present: readonly WindowEntry[],
  history: readonly WindowEntry[],
): WindowEntry[] {
  const known = byTime(present);
  // A merged entry stands for all events up to the next entry, and no longer says which they were.
  const merged = present.flatMap(({ time, count }, index) =>
    count > 1 ? { from: time, to: present[index + 1]?.time ?? Infinity } : [],
  );
  const missing = [...byTime(history)].flatMap(([time, given]) =>
    merged.some(({ from, to }) => time >= from && time <= to) ? [] : lacking(definition, given, known.get(time)),
  );
  return [...missing, ...present].sort((a, b) => a.time - b.time);
}

/** Those of one time's entries that are not among the known ones. */
function lacking(
  definition: Aggregate,
  given: WindowEntry[],
  known: readonly WindowEntry[] | undefined,
): WindowEntry[] {
  if (!known) return given;
  const unmatched = known.map(({ value }) => valueText(toPlain(value)));
  const others = given.filter(({ value }) => {
    const place = unmatched.indexOf(valueText(toPlain(value)));
    return place < 0 || unmatched.splice(place, 1).length === 0;
  });
  // A value that comes from a list may have changed since its event was counted, so a total also goes by the number.
  return isTotal(definition) ? others.slice(unmatched.length) : others;
}

function byTime(entries: readonly WindowEntry[]): Map<number, WindowEntry[]> {
  const groups = new Map<number, WindowEntry[]>();
  for (const entry of entries) if (!groups.get(entry.time)?.push(entry)) groups.set(entry.time, [entry]);
  return groups;
}
