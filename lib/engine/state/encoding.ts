import { stringifyJson } from "../../core/json";
import type { Rule } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { Output, Position } from "../output/alert";
import { type Projection, project } from "./keep";
import { overflowNotice } from "./overflow";
import { StoredRule } from "./rule-encoding";
import type { RuleState } from "./rule-state";
import { Entry } from "../nfa/shared-buffer";

export interface KeyContents {
  readonly clock: number;
  readonly nextSeq: number;
  readonly rules: readonly RuleState[];
}

/**
 * A key's text is this header, a line for each rule, and a line for each event, so that a reader parses only the lines
 * that it needs and a writer copies the others. JSON writes an infinite time as null.
 */
type Header = [clock: number | null, nextSeq: number, rules: RuleHeader[], entries: EntryHeader[]];
type RuleHeader = [identity: string, due: number | null, entries: number[], keepUntil?: number | null, held?: Held];
type EntryHeader = [seq: number, time: number, position: Position];

/** Enough to announce the loss of complete matches, should the rule be gone when they are read. */
type Held = Pick<Rule, "id" | "version" | "tenant"> & { readonly count: number };

export function encodeKey({ clock, nextSeq, rules }: KeyContents): string {
  const stored = rules.map(StoredRule.of);
  const entries = new Map<Entry, { place: number; fields: Projection | undefined }>();
  const placeOf = (entry: Entry, fields: Projection | undefined): number => {
    const known = entries.get(entry);
    if (known) known.fields = known.fields && fields && [...known.fields, ...fields];
    else entries.set(entry, { place: entries.size, fields });
    return known ? known.place : entries.size - 1;
  };
  const ruleHeaders = stored.map((rule) =>
    ruleHeader(
      rule,
      rule.entries.map((entry) => placeOf(entry, rule.active.stored)),
    ),
  );
  const entryHeaders: EntryHeader[] = [];
  const lines = stored.map((rule) => rule.line);
  for (const [entry, { fields }] of entries) {
    entryHeaders.push([entry.seq, entry.time, entry.position]);
    lines.push(entry.text ?? stringifyJson(fields ? project(entry.event, fields) : entry.event));
  }
  return [JSON.stringify([clock, nextSeq, ruleHeaders, entryHeaders] satisfies Header), ...lines].join("\n");
}

function ruleHeader({ active: { identity, rule }, due, keepUntil, held }: StoredRule, entries: number[]): RuleHeader {
  if (held > 0)
    return [
      identity,
      due,
      entries,
      keepUntil,
      { id: rule.id, version: rule.version, tenant: rule.tenant, count: held },
    ];
  return keepUntil > -Infinity ? [identity, due, entries, keepUntil] : [identity, due, entries];
}

export function decodeKey(
  text: string,
  deployed: ReadonlyMap<string, ActiveRule>,
  key: readonly unknown[],
  out: Output,
): KeyContents & { readonly changed: boolean } {
  const [header, ...lines] = text.split("\n");
  const [clock, nextSeq, ruleHeaders, entryHeaders] = JSON.parse(header) as Header;
  const expected = ruleHeaders.length + entryHeaders.length;
  if (lines.length !== expected)
    throw new Error(`the stored runs have ${lines.length} lines, and should have ${expected}`);

  const entries = entryHeaders.map(
    ([seq, time, position], place) => new Entry(seq, time, position, undefined, lines[ruleHeaders.length + place]),
  );
  const rules: RuleState[] = [];
  ruleHeaders.forEach(([identity, due, places, keepUntil, held], index) => {
    const active = deployed.get(identity);
    if (active) {
      const own = places.map((place) => entries[place]);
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
