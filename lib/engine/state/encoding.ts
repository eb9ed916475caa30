/**
 * A key's state as text, for the store.
 *
 * The runs are a header, a line for each rule (`rule-encoding.ts`), and a line for each event, which is written once
 * however many runs hold it. A reader parses only the lines that an event concerns, and a writer copies the others.
 * A key's aggregates are one more line (`aggregates/key-aggregates.ts`), which starts with "2" and comes first; the runs
 * follow only if there are any.
 *
 * The text is compressed before it is stored, so the header gives most numbers as differences, which tend to repeat.
 * Such a header starts with "+". One of format 1 starts with "[", and `runs-format-1.ts` reads it.
 */
import { stringifyJson } from "../../core/json";
import type { Rule } from "../../rule/model/rule";
import { AGGREGATES_FORMAT, KeyAggregates } from "../aggregates/key-aggregates";
import type { KeyGroup } from "../key-group";
import { BufferedEvent } from "../nfa/shared-buffer";
import type { Output } from "../output/alert";
import { project, type Projection } from "./keep";
import { overflowNotice } from "./limits";
import { differences, Numbering, runningSums } from "./numbering";
import { StoredRule } from "./rule-encoding";
import { RuleState } from "./rule-state";
import { readRunsOfFormat1 } from "./runs-format-1";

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

/** A key's runs as they are read, before they are given to the rules now in force. */
export interface StoredRuns {
  readonly clock: number;
  readonly nextSeq: number;
  readonly rules: readonly {
    readonly identity: string;
    readonly due: number;
    readonly keepUntil: number;
    readonly held: HeldMatches | undefined;
    readonly events: readonly BufferedEvent[];
    readonly line: string;
  }[];
}

/** Enough to announce the loss of complete matches, should the rule be gone when they are read. */
export type HeldMatches = Pick<Rule, "id" | "version" | "tenant"> & { readonly count: number };

/** `clock` counts from the latest event's time. `seqs` are the differences of `nextSeq` and then each event's `seq`. */
type KeyHeader = [clock: RelativeTime, seqs: number[], ...rules: RuleHeader[]];
/**
 * `due` counts from the time of the rule's earliest event. `events` are the differences of its events' places, or just
 * their number if they are the first in order. JSON writes an infinite `keepUntil` as null.
 */
type RuleHeader = [
  identity: string,
  due: RelativeTime,
  events: number[] | number,
  keepUntil?: number | null,
  held?: HeldMatches,
];
/** The distance from another time or, where that would not be exact, the time itself as text. */
type RelativeTime = number | string;

const RELATIVE = "+";

export function encodeKey(contents: KeyContents): string {
  const aggregates = contents.aggregates?.encode(contents.clock);
  if (!aggregates) return encodeRuns(contents);
  return contents.rules.length > 0 ? `${aggregates}\n${encodeRuns(contents)}` : aggregates;
}

function encodeRuns({ clock, nextSeq, rules }: KeyContents): string {
  const stored = rules.map(StoredRule.of);
  let events = stored.length === 1 ? stored[0].bufferedEvents : undefined;
  const header: KeyHeader = [0, []];
  if (events) header.push(ruleHeader(stored[0], events.length));
  else {
    const places = new Numbering<BufferedEvent>();
    for (const rule of stored) {
      header.push(ruleHeader(rule, differences(rule.bufferedEvents.map((buffered) => places.add(buffered)))));
    }
    events = places.items;
  }
  writeNewEvents(stored);
  const seqs = [nextSeq];
  const lines = [""];
  for (const { line } of stored) lines.push(line);
  for (const { seq, line } of events) {
    seqs.push(seq);
    lines.push(line!);
  }
  header[0] = relative(clock, latestTime(events));
  header[1] = differences(seqs);
  lines[0] = RELATIVE + JSON.stringify(header);
  return lines.join("\n");
}

/** Gives each event its line, if it has none yet, with the fields that any of the rules that hold it keeps. */
function writeNewEvents(rules: readonly StoredRule[]): void {
  let projected: Map<BufferedEvent, Projection> | undefined;
  for (const { active, bufferedEvents } of rules) {
    for (const buffered of bufferedEvents) {
      if (buffered.line !== undefined) continue;
      if (!active.stored) buffered.writeLine(stringifyJson(buffered.event));
      else (projected ??= new Map()).set(buffered, [...(projected.get(buffered) ?? []), ...active.stored]);
    }
  }
  projected?.forEach((fields, buffered) => {
    if (buffered.line === undefined) buffered.writeLine(stringifyJson(project(buffered.event, fields)));
  });
}

function ruleHeader(stored: StoredRule, events: RuleHeader[2]): RuleHeader {
  const { active, keepUntil, held } = stored;
  const { identity, rule } = active;
  const due = relative(stored.due, earliestTime(stored.bufferedEvents));
  if (held === 0) return keepUntil > -Infinity ? [identity, due, events, keepUntil] : [identity, due, events];
  return [identity, due, events, keepUntil, { id: rule.id, version: rule.version, tenant: rule.tenant, count: held }];
}

function relative(time: number, base: number): RelativeTime {
  const distance = time - base;
  return Number.isFinite(distance) && base + distance === time ? distance : String(time);
}

function absolute(time: RelativeTime, base: number): number {
  return typeof time === "string" ? Number(time) : base + time;
}

function earliestTime(events: readonly BufferedEvent[]): number {
  return events.reduce((earliest, { time }) => Math.min(earliest, time), Infinity);
}

function latestTime(events: readonly BufferedEvent[]): number {
  return events.reduce((latest, { time }) => Math.max(latest, time), -Infinity);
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

function readRuns(lines: readonly string[]): StoredRuns {
  const [clock, seqDifferences, ...headers] = JSON.parse(lines[0].slice(1)) as KeyHeader;
  const seqs = runningSums(seqDifferences);
  const expected = headers.length + seqs.length;
  if (lines.length !== expected) {
    throw new Error(`the stored runs have ${lines.length - 1} lines, and should have ${expected - 1}`);
  }
  const all = lines.slice(1 + headers.length).map((line, place) => BufferedEvent.fromLine(seqs[1 + place], line));
  const rules = headers.map(([identity, due, places, keepUntil, held], index) => {
    const events = typeof places === "number" ? all.slice(0, places) : runningSums(places).map((place) => all[place]);
    const line = lines[1 + index];
    return {
      identity,
      due: absolute(due, earliestTime(events)),
      keepUntil: keepUntil ?? -Infinity,
      held,
      events,
      line,
    };
  });
  return { clock: absolute(clock, latestTime(all)), nextSeq: seqs[0], rules };
}

function decodeRuns(lines: readonly string[], group: KeyGroup, key: readonly unknown[], out: Output): RestoredKey {
  const { clock, nextSeq, rules: found } = lines[0].startsWith(RELATIVE) ? readRuns(lines) : readRunsOfFormat1(lines);
  const rules: RuleState[] = [];
  const inherited: StoredRule[] = [];
  for (const { identity, due, keepUntil, held, events, line } of found) {
    const active = group.ownerOf(identity);
    if (active) {
      const stored = new StoredRule(active, due, keepUntil, held?.count ?? 0, events, line);
      if (active.identity === identity) rules.push(stored.toState());
      else inherited.push(stored);
    } else if (held) {
      const reason = "matches held behind an earlier run were dropped when the rule changed";
      out.notice(overflowNotice(held, key, reason, held.count));
    }
  }
  const changed = rules.length < found.length;
  // Inherited runs are decoded at once, because the new version may give them other deadlines.
  for (const stored of inherited) {
    let heir = rules.find(({ active }) => active === stored.active);
    if (!heir) rules.push((heir = new RuleState(stored.active)));
    stored.decodeInto(heir.decoded());
  }
  rules.sort((a, b) => a.active.order - b.active.order);
  return { clock, nextSeq, rules, aggregates: undefined, changed };
}
