import { stringifyJson } from "../../core/json";
import type { Rule } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { Output, Position } from "../output/alert";
import { type Projection, project } from "./keep";
import { overflowNotice } from "./overflow";
import { StoredRule } from "./rule-encoding";
import type { RuleState } from "./rule-state";
import { BufferedEvent } from "../nfa/shared-buffer";

export interface KeyContents {
  readonly clock: number;
  readonly nextSeq: number;
  readonly rules: readonly RuleState[];
}

/**
 * A key's text is this header, a line for each rule, and a line for each event, so that a reader parses only the lines
 * that it needs and a writer copies the others. JSON writes an infinite time as null.
 */
type KeyHeader = [clock: number | null, nextSeq: number, rules: RuleHeader[], bufferedEvents: EventHeader[]];
type RuleHeader = [
  identity: string,
  due: number | null,
  bufferedEvents: number[],
  keepUntil?: number | null,
  held?: HeldMatches,
];
type EventHeader = [seq: number, time: number, position: Position];

/** Enough to announce the loss of complete matches, should the rule be gone when they are read. */
type HeldMatches = Pick<Rule, "id" | "version" | "tenant"> & { readonly count: number };

export function encodeKey({ clock, nextSeq, rules }: KeyContents): string {
  const stored = rules.map(StoredRule.of);
  const bufferedEvents = new Map<BufferedEvent, { place: number; fields: Projection | undefined }>();
  const placeOf = (buffered: BufferedEvent, fields: Projection | undefined): number => {
    const known = bufferedEvents.get(buffered);
    if (known) known.fields = known.fields && fields && [...known.fields, ...fields];
    else bufferedEvents.set(buffered, { place: bufferedEvents.size, fields });
    return known ? known.place : bufferedEvents.size - 1;
  };
  const ruleHeaders = stored.map((rule) =>
    ruleHeader(
      rule,
      rule.bufferedEvents.map((buffered) => placeOf(buffered, rule.active.stored)),
    ),
  );
  const eventHeaders: EventHeader[] = [];
  const lines = stored.map((rule) => rule.line);
  for (const [buffered, { fields }] of bufferedEvents) {
    eventHeaders.push([buffered.seq, buffered.time, buffered.position]);
    lines.push(buffered.text ?? stringifyJson(fields ? project(buffered.event, fields) : buffered.event));
  }
  return [JSON.stringify([clock, nextSeq, ruleHeaders, eventHeaders] satisfies KeyHeader), ...lines].join("\n");
}

function ruleHeader(
  { active: { identity, rule }, due, keepUntil, held }: StoredRule,
  bufferedEvents: number[],
): RuleHeader {
  if (held > 0)
    return [
      identity,
      due,
      bufferedEvents,
      keepUntil,
      { id: rule.id, version: rule.version, tenant: rule.tenant, count: held },
    ];
  return keepUntil > -Infinity ? [identity, due, bufferedEvents, keepUntil] : [identity, due, bufferedEvents];
}

export function decodeKey(
  text: string,
  deployed: ReadonlyMap<string, ActiveRule>,
  key: readonly unknown[],
  out: Output,
): KeyContents & { readonly changed: boolean } {
  const [header, ...lines] = text.split("\n");
  const [clock, nextSeq, ruleHeaders, eventHeaders] = JSON.parse(header) as KeyHeader;
  const expected = ruleHeaders.length + eventHeaders.length;
  if (lines.length !== expected)
    throw new Error(`the stored runs have ${lines.length} lines, and should have ${expected}`);

  const bufferedEvents = eventHeaders.map(
    ([seq, time, position], place) =>
      new BufferedEvent(seq, time, position, undefined, lines[ruleHeaders.length + place]),
  );
  const rules: RuleState[] = [];
  ruleHeaders.forEach(([identity, due, places, keepUntil, held], index) => {
    const active = deployed.get(identity);
    if (active) {
      const own = places.map((place) => bufferedEvents[place]);
      rules.push(
        new StoredRule(active, due ?? Infinity, keepUntil ?? -Infinity, held?.count ?? 0, own, lines[index]).toState(),
      );
    } else if (held) {
      out.notice(
        overflowNotice(held, key, "matches held behind an earlier run were dropped when the rule changed", held.count),
      );
    }
  });
  rules.sort((a, b) => a.active.order - b.active.order);
  return { clock: clock ?? -Infinity, nextSeq, rules, changed: rules.length < ruleHeaders.length };
}
