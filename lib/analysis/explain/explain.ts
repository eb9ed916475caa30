/**
 * `explain` runs the real matcher over a key's events with a tracer (`trace.ts`), which records what became of each run
 * (`stories.ts`) and what each event's conditions could read (`timeline.ts`). It then picks the alerts and the nearest
 * misses (`tell.ts`), and tests the conditions again to say why each run ended (`ends.ts`).
 */
import { formatFieldPath } from "../../core/field-path";
import { keyText } from "../../engine/key";
import type { RuleRow } from "../../rule/read-rule";
import { chunksOf, type EventHistory, HIDDEN_TIME, inEventTime, type MatchSettings, withHiddenTime } from "../history";
import { createEventMatcher } from "../matcher/matcher";
import { amount, counted, keyInWords } from "../wording";
import { chooseRule, type ChosenRule, keyIn } from "./choose-rule";
import type { Explanation } from "./explanation";
import { seriesOf } from "./series";
import type { TraceFocus } from "./stories";
import { DEFAULT_LIMIT, nearestStart, tell } from "./tell";
import { type Arrived, someOf, trace } from "./trace";

export interface ExplainOptions extends MatchSettings, Pick<TraceFocus, "from" | "to"> {
  readonly rules: readonly RuleRow[];
  /** Which of the rules; needed if there are several. */
  readonly ruleId?: string;
  readonly events: EventHistory;
  /** The key's values. By default, the key whose run got furthest without a match. */
  readonly for?: readonly unknown[];
  /** The most runs to list; by default 10. */
  readonly limit?: number;
  /** The lines of an alert's events, perhaps an alert of another version. The result's `subject` tells what became of them. */
  readonly lines?: readonly number[];
  /** The kind of that alert, since a match and a timeout can have the same events. */
  readonly kind?: "match" | "timeout";
  /** Also gives each aggregate's value over time. */
  readonly series?: boolean;
}

/** The events of the key, or of all keys if none is named, are held in memory. */
const MAX_EVENTS = 1_000_000;

/** Tells which run took which of a key's events, and why each ended or still waits. */
export async function explain(options: ExplainOptions): Promise<Explanation> {
  const { limit = DEFAULT_LIMIT } = options;
  if (!Number.isInteger(limit) || limit < 1)
    throw new RangeError(`limit must be a whole number, 1 or more; it is ${limit}`);
  const timed = inEventTime(options) ? options : { ...options, timeField: HIDDEN_TIME, timeUnit: "ms" as const };
  const chosen = chooseRule({ ...timed, aggregateStarts: new Map() }, options.ruleId);
  const { rule, paths } = chosen;
  if (options.for && options.for.length !== paths.length) {
    const fields = paths.length === 0 ? "no key is set" : `the key is ${paths.map(formatFieldPath).join(", ")}`;
    throw new Error(`${counted(options.for.length, "key value")} given, but ${fields}`);
  }
  const { events, end, warnings } = await gather(options, chosen);
  const period = { from: options.from, to: options.to };
  const first = events.length > 0 ? chosen.group.keysOf(events[0].event)[0] : [];
  const key = options.for ?? chooseKey(chosen, events, end, period) ?? first;
  const own = events.filter(({ event }) => keyIn(event, chosen, key));
  if (own.length === 0)
    throw new Error(
      [options.for ? `no event has the key ${keyInWords(key)}` : "there are no events to explain", ...warnings].join(
        "; ",
      ),
    );

  const numbered = own.map((arrived, index) => ({ ...arrived, number: index + 1 }));
  const lines = new Set(options.lines);
  const positions = new Set(numbered.filter(({ line }) => lines.has(line)).map(({ number }) => number));
  const subject = positions.size > 0 ? { positions, kind: options.kind } : undefined;
  const traced = trace(chosen, numbered, end, { ...period, key, subject: subject?.positions });
  const explanation = tell(
    rule,
    keyIn(own[0].event, chosen, key)!,
    { ...traced, warnings: [...warnings, ...traced.warnings] },
    { end },
    limit,
    subject,
  );
  return options.series ? { ...explanation, series: seriesOf(rule, traced.timelines.of(key).events) } : explanation;
}

async function gather(
  options: ExplainOptions,
  chosen: ChosenRule,
): Promise<{ events: Arrived[]; end: number; warnings: string[] }> {
  const events: Arrived[] = [];
  const reasons: string[] = [];
  // Events without a time of their own come all at once.
  const now = Date.now();
  const hasTimes = inEventTime(options);
  // A warm-up counts from the first event of any key, so a matcher sees them all, to fill `aggregateStarts`.
  const allKeys = chosen.rule.options.warmUp === undefined ? undefined : createEventMatcher(chosen.matching);
  let [latest, rejected, unkeyed] = [-Infinity, 0, 0];
  for await (const chunk of chunksOf(options.events, options)) {
    rejected += chunk.rejected.length;
    if (reasons.length === 0) reasons.push(...chunk.rejected.map(({ reason }) => `rejected ${reason}`));
    for (const found of chunk.events) {
      const { event, line, time } = hasTimes ? found : { ...found, event: withHiddenTime(found.event, now), time: now };
      allKeys?.push(event);
      if (chosen.group.keysOf(event).length === 0) unkeyed++;
      else if (!options.for || keyIn(event, chosen, options.for))
        events.push({ number: events.length + 1, line, time, event, latest });
      latest = Math.max(latest, time);
    }
    if (events.length > MAX_EVENTS)
      throw new Error(
        `too many events to explain: ${amount(events.length)} so far (limit ${amount(MAX_EVENTS)}); name one key, or shorten the history`,
      );
  }
  allKeys?.finish();
  const warnings = someOf(reasons, rejected);
  const fields = chosen.group.keyFields.map((paths) => paths.map(formatFieldPath).join(", "));
  if (unkeyed > 0) warnings.push(`${counted(unkeyed, "event")} lacked the key ${fields.join(" or ")}`);
  return { events, end: latest, warnings };
}

/** Of the keys that did not match, the one whose run got furthest or, failing that, whose event came nearest to starting one. */
function chooseKey(
  chosen: ChosenRule,
  events: readonly Arrived[],
  end: number,
  period: TraceFocus,
): readonly unknown[] | undefined {
  const { stories, timelines } = trace(chosen, events, end, period);
  const { misses, matches } = stories.sorted();
  if (misses.length > 0) return misses[0].key;
  const { from = -Infinity, to = Infinity } = period;
  let best: { key: readonly unknown[] | undefined; nearness: number } | undefined;
  for (const [text, timeline] of timelines.all()) {
    if (stories.matchedKeys.has(text)) continue;
    const inPeriod = timeline.events.filter(({ time }) => time >= from && time <= to);
    const miss = nearestStart(chosen.rule, inPeriod);
    if (!miss || (best && miss.nearness <= best.nearness)) continue;
    best = { key: chosen.group.keysOf(miss.event.event).find((key) => keyText(key) === text), nearness: miss.nearness };
  }
  return best?.key ?? matches[0]?.key;
}
