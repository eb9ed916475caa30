import { toPlain } from "../../expression/values/containers";
import { automatonOf } from "../../engine/nfa/automaton";
import type { Rule } from "../../rule/model/rule";
import { endsOf, type Horizon, type ToldEnd } from "./ends";
import type { ExplainedEvent, ExplainedRun, Explanation } from "./explanation";
import type { Stories, Story } from "./stories";
import { explainFit, fits, nearest, type Timeline, type TimelineEvent } from "./timeline";
import type { Trace } from "./trace";

export const DEFAULT_LIMIT = 10;
/** Of one run, half from each end. */
const TAKEN_LISTED = 60;
/** A history up to this many events for each listed run is listed whole. */
const EVENTS_PER_RUN = 6;

interface Told {
  readonly story: Story;
  readonly ends: ToldEnd[];
}

/** Chooses at most `limit` runs from the trace of one key, and puts them into words. */
export function tell(
  rule: Rule,
  key: readonly unknown[],
  { stories, timelines, warnings }: Trace,
  horizon: Horizon,
  limit: number,
): Explanation {
  const known = { ...horizon, timeline: timelines.of(key) };
  const { matches, misses, leftovers } = stories.sorted();
  const told = (story: Story): Told => ({ story, ends: endsOf(story, known) });
  const nearestFirst = misses.slice(0, limit).map(told);
  const missRoom = Math.max(Math.ceil(limit / 2), limit - matches.length);
  const rest = [...matches, ...leftovers].slice(0, limit).map(told);
  const chosen = [...nearestFirst.slice(0, missRoom), ...rest]
    .slice(0, limit)
    .sort((a, b) => compareStarts(a.story, b.story));

  const runs = chosen.map((one, index) => runOf(one, index, known.timeline));
  const nearestMiss =
    nearestFirst.length > 0
      ? { run: chosen.indexOf(nearestFirst[0]) + 1, reason: nearestFirst[0].ends[0].reason }
      : stories.runs === 0
        ? nearestStart(rule, known.timeline.events)
        : undefined;
  const listed = listedEvents(known.timeline.events, runs, nearestMiss?.event, limit);
  return {
    ruleId: rule.id,
    key,
    totals: { events: known.timeline.events.length, runs: stories.runs, alerts: stories.alerts },
    nearestMiss,
    runs,
    events: listed.map((event) => explainedEvent(rule, event, stories)),
    warnings,
  };
}

function compareStarts({ history: a }: Story, { history: b }: Story): number {
  return a.first.time - b.first.time || a.first.seq - b.first.seq || a.length - b.length;
}

function runOf({ story: { rule, history }, ends }: Told, index: number, timeline: Timeline): ExplainedRun {
  const all = history.list();
  const listed = all.length > TAKEN_LISTED ? [...all.slice(0, TAKEN_LISTED / 2), ...all.slice(-TAKEN_LISTED / 2)] : all;
  return {
    number: index + 1,
    ruleVersion: rule.version,
    taken: listed.map(({ stepNode, buffered }) => ({
      step: stepNode.step.name,
      event: timeline.at(buffered.position).number,
      time: buffered.time,
    })),
    length: history.length,
    ends: ends.map(({ nearness, ...end }) => end),
  };
}

function nearestStart(rule: Rule, events: readonly TimelineEvent[]): Explanation["nearestMiss"] {
  const misses = automatonOf(rule).starts.flatMap(({ stepNode }) => nearest(events, [stepNode!.check], { rule }) ?? []);
  const best = misses.sort((a, b) => b.nearness - a.nearness)[0]?.event;
  return best && { event: best.number, reason: whyNoStart(rule, best) };
}

function whyNoStart(rule: Rule, event: TimelineEvent): string {
  const reasons = automatonOf(rule).starts.map(({ stepNode }) => {
    const { step, check, until, groupUntils } = stepNode!;
    if (!fits(check, event, { rule })) return `did not fit ${step.name}: ${explainFit(check, event, { rule })}`;
    const stop = [...groupUntils, until].find((check) => check && fits(check, event, { rule }));
    return stop
      ? `fitted an until condition: ${explainFit(stop, event, { rule })}`
      : "came when the rule was not in effect";
  });
  return reasons.join("; ");
}

function listedEvents(
  events: readonly TimelineEvent[],
  runs: readonly ExplainedRun[],
  miss: number | undefined,
  limit: number,
): readonly TimelineEvent[] {
  if (events.length <= limit * EVENTS_PER_RUN) return events;
  const named = new Set([
    miss,
    ...runs.flatMap(({ taken, ends }) => [
      ...taken.map(({ event }) => event),
      ...ends.flatMap(({ event, passed }) => [event, passed]),
    ]),
  ]);
  return events.filter(({ number }) => named.has(number));
}

function explainedEvent(rule: Rule, at: TimelineEvent, stories: Stories): ExplainedEvent {
  const { number, line, time, event } = at;
  const steps = stories.steps.get(at.position);
  const values = rule.aggregates.map(({ name, definition }) => [name, toPlain(at.aggregates?.get(definition)) ?? null]);
  return {
    ...{ number, line, time, event, steps: steps ?? [] },
    ...(!steps && { reason: whyNoStart(rule, at) }),
    ...(values.length > 0 && { aggregates: Object.fromEntries(values) }),
    ...(at.origin?.isAlert && { isAlert: true }),
  };
}
