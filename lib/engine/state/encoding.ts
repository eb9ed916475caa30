/**
 * A key's state as text, for the store.
 *
 * The runs are a header, a line for each rule (`rule-encoding.ts`), and a line for each event, which is written once
 * however many runs hold it. A reader parses only the lines that an event concerns, and a writer copies the others.
 * That text alone is format 1. A key with aggregates is format 2: their line (`aggregates/key-aggregates.ts`), which
 * starts with "2", comes first, and the runs follow only if there are any.
 */
import { stringifyJson } from "../../core/json";
import type { Rule } from "../../rule/model/rule";
import { AGGREGATES_FORMAT, KeyAggregates } from "../aggregates/key-aggregates";
import type { KeyGroup } from "../key-group";
import { BufferedEvent } from "../nfa/shared-buffer";
import type { Output, Position } from "../output/alert";
import { project, type Projection } from "./keep";
import { overflowNotice } from "./limits";
import { StoredRule } from "./rule-encoding";
import { RuleState } from "./rule-state";

export interface KeyContents {
  readonly clock: number;
  readonly nextSeq: number;
  readonly rules: readonly RuleState[];
  readonly aggregates: KeyAggregates | undefined;
}

export interface RestoredKey extends KeyContents {
  /** Whether some of the text was dropped or passed to another version, so that the key should be stored anew. */
  readonly changed: boolean;
}

/** JSON writes an infinite time as null. */
type KeyHeader = [clock: number | null, nextSeq: number, rules: RuleHeader[], events: EventHeader[]];
type RuleHeader = [
  identity: string,
  due: number | null,
  events: number[],
  keepUntil?: number | null,
  held?: HeldMatches,
];
type EventHeader = [seq: number, time: number, position: Position];

/** Enough to announce the loss of complete matches, should the rule be gone when they are read. */
type HeldMatches = Pick<Rule, "id" | "version" | "tenant"> & { readonly count: number };

export function encodeKey(contents: KeyContents): string {
  const aggregates = contents.aggregates?.encode(contents.clock);
  if (!aggregates) return encodeRuns(contents);
  return contents.rules.length > 0 ? `${aggregates}\n${encodeRuns(contents)}` : aggregates;
}

function encodeRuns({ clock, nextSeq, rules }: KeyContents): string {
  const stored = rules.map(StoredRule.of);
  const events = new Map<BufferedEvent, { place: number; fields: Projection | undefined }>();
  const placeOf = (buffered: BufferedEvent, fields: Projection | undefined): number => {
    const known = events.get(buffered);
    if (known) known.fields = known.fields && fields && [...known.fields, ...fields];
    else events.set(buffered, { place: events.size, fields });
    return known ? known.place : events.size - 1;
  };
  const ruleHeaders = stored.map((rule) => {
    const places = rule.bufferedEvents.map((buffered) => placeOf(buffered, rule.active.stored));
    return ruleHeader(rule, places);
  });
  const eventHeaders: EventHeader[] = [];
  const lines = stored.map((rule) => rule.line);
  for (const [buffered, { fields }] of events) {
    eventHeaders.push([buffered.seq, buffered.time, buffered.position]);
    lines.push(buffered.text ?? stringifyJson(fields ? project(buffered.event, fields) : buffered.event));
  }
  return [JSON.stringify([clock, nextSeq, ruleHeaders, eventHeaders] satisfies KeyHeader), ...lines].join("\n");
}

function ruleHeader({ active: { identity, rule }, due, keepUntil, held }: StoredRule, places: number[]): RuleHeader {
  if (held === 0) return keepUntil > -Infinity ? [identity, due, places, keepUntil] : [identity, due, places];
  return [identity, due, places, keepUntil, { id: rule.id, version: rule.version, tenant: rule.tenant, count: held }];
}

export function decodeKey(text: string, group: KeyGroup, key: readonly unknown[], out: Output): RestoredKey {
  const lines = text.split("\n");
  if (!text.startsWith(AGGREGATES_FORMAT)) return decodeRuns(lines, group, key, out);
  const aggregates = new KeyAggregates(group.aggregates);
  const restored = aggregates.decode(lines.shift()!);
  const { clock, nextSeq, rules, changed } =
    lines.length > 0
      ? decodeRuns(lines, group, key, out)
      : { clock: restored.clock, nextSeq: 0, rules: [], changed: false };
  const kept = group.aggregates.all.length > 0 ? aggregates : undefined;
  return { clock, nextSeq, rules, aggregates: kept, changed: changed || restored.droppedSome };
}

function decodeRuns(
  [header, ...lines]: readonly string[],
  group: KeyGroup,
  key: readonly unknown[],
  out: Output,
): RestoredKey {
  const [clock, nextSeq, ruleHeaders, eventHeaders] = JSON.parse(header) as KeyHeader;
  const expected = ruleHeaders.length + eventHeaders.length;
  if (lines.length !== expected) {
    throw new Error(`the stored runs have ${lines.length} lines, and should have ${expected}`);
  }
  const events = eventHeaders.map(
    ([seq, time, position], place) =>
      new BufferedEvent(seq, time, position, undefined, lines[ruleHeaders.length + place]),
  );
  const rules: RuleState[] = [];
  const inherited: StoredRule[] = [];
  ruleHeaders.forEach(([identity, due, places, keepUntil, held], index) => {
    const active = group.ownerOf(identity);
    if (active) {
      const own = places.map((place) => events[place]);
      const stored = new StoredRule(
        active,
        due ?? Infinity,
        keepUntil ?? -Infinity,
        held?.count ?? 0,
        own,
        lines[index],
      );
      if (active.identity === identity) rules.push(stored.toState());
      else inherited.push(stored);
    } else if (held) {
      const reason = "matches held behind an earlier run were dropped when the rule changed";
      out.notice(overflowNotice(held, key, reason, held.count));
    }
  });
  const changed = rules.length < ruleHeaders.length;
  // Inherited runs are decoded at once, because the new version may give them other deadlines.
  for (const stored of inherited) {
    let heir = rules.find(({ active }) => active === stored.active);
    if (!heir) rules.push((heir = new RuleState(stored.active)));
    stored.decodeInto(heir.decoded());
  }
  rules.sort((a, b) => a.active.order - b.active.order);
  return { clock: clock ?? -Infinity, nextSeq, rules, aggregates: undefined, changed };
}
