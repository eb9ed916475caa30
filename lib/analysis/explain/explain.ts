import { keyOf, keyText } from "../../engine/key";
import type { FieldPath } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import type { RuleRow } from "../../rule/read-rule";
import { HIDDEN_TIME, withHiddenTime } from "../hidden-time";
import { chunksOf, type EventHistory, type MatchSettings } from "../history";
import { amount, counted, keyInWords } from "../wording";
import { chooseRule, type ChosenRule } from "./choose-rule";
import type { Explanation } from "./explanation";
import type { Period } from "./stories";
import { DEFAULT_LIMIT, tell } from "./tell";
import { type Arrived, someOf, trace } from "./trace";

export interface ExplainOptions extends MatchSettings, Period {
  readonly rules: readonly RuleRow[];
  /** Which of the rules; needed if there are several. */
  readonly ruleId?: string;
  readonly events: EventHistory;
  /** The key's values. By default, the key whose run got furthest without a match. */
  readonly for?: readonly unknown[];
  /** The most runs to list; by default 10. */
  readonly limit?: number;
}

/** The events of the key, or of all keys if none is named, are held in memory. */
const MAX_EVENTS = 1_000_000;

/** Tells which run took which of a key's events, and why each ended or still waits. */
export async function explain(options: ExplainOptions): Promise<Explanation> {
  const { limit = DEFAULT_LIMIT } = options;
  if (!Number.isInteger(limit) || limit < 1)
    throw new RangeError(`limit must be a whole number, 1 or more; it is ${limit}`);
  const chosen = chooseRule(
    options.timeField ? options : { ...options, timeField: HIDDEN_TIME, timeUnit: "ms" },
    options.ruleId,
  );
  const { rule, paths } = chosen;
  if (options.for && options.for.length !== paths.length) {
    const fields = paths.length === 0 ? "no key is set" : `the key is ${paths.map(formatFieldPath).join(", ")}`;
    throw new Error(`${counted(options.for.length, "key value")} given, but ${fields}`);
  }
  const { events, end, warnings } = await gather(options, paths);
  const key =
    options.for ?? chooseKey(chosen, events, end, options) ?? (events.length > 0 ? keyOf(events[0].event, paths)! : []);
  const own = events.filter(({ event }) => keyText(keyOf(event, paths)!) === keyText(key));
  if (own.length === 0)
    throw new Error(
      [options.for ? `no event has the key ${keyInWords(key)}` : "there are no events to explain", ...warnings].join(
        "; ",
      ),
    );

  const traced = trace(
    chosen,
    own.map((arrived, index) => ({ ...arrived, number: index + 1 })),
    end,
    options,
  );
  return tell(
    rule,
    keyOf(own[0].event, paths)!,
    { ...traced, warnings: [...warnings, ...traced.warnings] },
    { end },
    limit,
  );
}

async function gather(
  options: ExplainOptions,
  paths: readonly FieldPath[],
): Promise<{ events: Arrived[]; end: number; warnings: string[] }> {
  const wanted = options.for && keyText(options.for);
  const events: Arrived[] = [];
  const reasons: string[] = [];
  // Events without a time of their own come all at once.
  const now = Date.now();
  let [latest, rejected, unkeyed] = [-Infinity, 0, 0];
  for await (const chunk of chunksOf(options.events, options)) {
    rejected += chunk.rejected.length;
    if (reasons.length === 0) reasons.push(...chunk.rejected.map(({ reason }) => `rejected ${reason}`));
    for (const found of chunk.events) {
      const { event, line, time } = options.timeField
        ? found
        : { ...found, event: withHiddenTime(found.event, now), time: now };
      const key = keyOf(event, paths);
      if (!key) unkeyed++;
      else if (wanted === undefined || keyText(key) === wanted)
        events.push({ number: events.length + 1, line, time, event, latest });
      latest = Math.max(latest, time);
    }
    if (events.length > MAX_EVENTS)
      throw new Error(
        `too many events to explain: ${amount(events.length)} so far (limit ${amount(MAX_EVENTS)}); name one key, or shorten the history`,
      );
  }
  const warnings = someOf(reasons, rejected);
  if (unkeyed > 0)
    warnings.push(`${counted(unkeyed, "event")} lacked the key ${paths.map(formatFieldPath).join(", ")}`);
  return { events, end: latest, warnings };
}

function chooseKey(
  chosen: ChosenRule,
  events: readonly Arrived[],
  end: number,
  period: Period,
): readonly unknown[] | undefined {
  const { misses, matches } = trace(chosen, events, end, period).stories.sorted();
  return (misses[0] ?? matches[0])?.key;
}
