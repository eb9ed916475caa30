/** Reads a key's runs as format 1 wrote them: a header with every number in full, the rules' lines, and the events' JSON. */
import { BufferedEvent } from "../nfa/shared-buffer";
import type { Position } from "../output/alert";
import type { HeldMatches, StoredRuns } from "./encoding";

/** JSON writes an infinite time as null. */
type OldKeyHeader = [clock: number | null, nextSeq: number, rules: OldRuleHeader[], events: EventHeader[]];
type OldRuleHeader = [
  identity: string,
  due: number | null,
  events: number[],
  keepUntil?: number | null,
  held?: HeldMatches,
];
type EventHeader = [seq: number, time: number, position: Position];

export function readRunsOfFormat1([header, ...lines]: readonly string[]): StoredRuns {
  const [clock, nextSeq, ruleHeaders, eventHeaders] = JSON.parse(header) as OldKeyHeader;
  const expected = ruleHeaders.length + eventHeaders.length;
  if (lines.length !== expected) {
    throw new Error(`the stored runs have ${lines.length} lines, and should have ${expected}`);
  }
  const events = eventHeaders.map(([seq, time, position], place) => {
    const buffered = new BufferedEvent(seq, time, position, undefined);
    buffered.writeLine(lines[ruleHeaders.length + place]);
    return buffered;
  });
  const rules = ruleHeaders.map(([identity, due, places, keepUntil, held], index) => ({
    identity,
    due: due ?? Infinity,
    keepUntil: keepUntil ?? -Infinity,
    held,
    events: places.map((place) => events[place]),
    line: lines[index],
  }));
  return { clock: clock ?? -Infinity, nextSeq, rules };
}
