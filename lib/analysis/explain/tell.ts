import { toPlain } from "../../expression/values/containers";
import { automatonOf } from "../../engine/nfa/automaton";
import type { Rule } from "../../rule/model/rule";
import { endsOf, type Horizon, type ToldEnd } from "./ends";
import type { ExplainedEvent, ExplainedRun, Explanation } from "./explanation";
import type { Stories, Story } from "./stories";
import { rankBySubject, type Subject } from "./subject";
import { explainFit, fits, nearest, type NearMiss, type Timeline, type TimelineEvent } from "./timeline";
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
  subject?: Subject,
): Explanation {
  const timeline = timelines.of(key);
  const asked = timeline.events.filter(({ position }) => subject?.positions.has(position));
  const known = { ...horizon, timeline, subject: asked };
  const { matches, misses, leftovers } = stories.sorted();
  const told = (story: Story): Told => ({ story, ends: endsOf(story, known) });
  const nearestFirst = misses.slice(0, limit).map(told);
  const missRoom = Math.max(Math.ceil(limit / 2), limit - matches.length);
  const rest = [...matches, ...leftovers].slice(0, limit).map(told);
  const related = subject ? rankBySubject(stories.ofSubject.values(), subject).slice(0, limit).map(told) : [];
  // On a busy key, the runs of other incidents would only hide the one that is asked about.
  const others = subject && stories.runs > limit ? [] : [...nearestFirst.slice(0, missRoom), ...rest];
  const chosen = [...related, ...others.filter(({ story }) => !stories.ofSubject.has(story.history))]
    .slice(0, limit)
    .sort((a, b) => compareStarts(a.story, b.story));

  const runs = chosen.map((one, index) => runOf(one, index, timeline, stories));
  const named = (one: Told | undefined): { run: number; reason: string } | undefined => {
    const run = chosen.findIndex(({ story }) => story.history === one?.story.history) + 1;
    return run > 0 ? { run, reason: one!.ends[0].reason } : undefined;
  };
  const unstarted = (event: TimelineEvent | undefined): { event: number; reason: string } | undefined =>
    event && { event: event.number, reason: whyNoStart(rule, event) };
  const nearestMiss: Explanation["nearestMiss"] =
    stories.runs === 0 ? unstarted(nearestStart(rule, timeline.events)?.event) : named(nearestFirst[0]);
  // If the first event started no run, that is the cause, unless the events still alerted as part of another run.
  const [best] = related;
  const isRunsDoing = best && (stories.starts.has(asked[0].position) || best.ends[0].cause === "alerted");
  const outcome = isRunsDoing ? named(best) : unstarted(asked[0]);
  const numbers = asked.map(({ number }) => number);
  const listed = listedEvents(timeline.events, runs, [nearestMiss?.event, ...bothEnds(numbers)], limit);
  return {
    ruleId: rule.id,
    key,
    totals: { events: timeline.events.length, runs: stories.runs, alerts: stories.alerts },
    runsStarted: stories.starts.size,
    ...(outcome && { subject: { events: numbers, ...outcome } }),
    nearestMiss,
    runs,
    events: listed.map((event) => explainedEvent(rule, event, stories)),
    warnings,
  };
}

function compareStarts({ history: a }: Story, { history: b }: Story): number {
  return a.first.time - b.first.time || a.first.seq - b.first.seq || a.length - b.length;
}

function runOf(
  { story: { rule, history }, ends }: Told,
  index: number,
  timeline: Timeline,
  stories: Stories,
): ExplainedRun {
  return {
    number: index + 1,
    start: stories.starts.get(history.first.position)!,
    ruleVersion: rule.version,
    taken: bothEnds(history.list()).map(({ stepNode, buffered }) => ({
      step: stepNode.step.name,
      event: timeline.at(buffered.position).number,
      time: buffered.time,
    })),
    length: history.length,
    ends: ends.map(({ nearness, ...end }) => end),
  };
}

function bothEnds<T>(all: readonly T[]): readonly T[] {
  return all.length > TAKEN_LISTED ? [...all.slice(0, TAKEN_LISTED / 2), ...all.slice(-TAKEN_LISTED / 2)] : all;
}

/** The event that came nearest to starting a run. */
export function nearestStart(rule: Rule, events: readonly TimelineEvent[]): NearMiss | undefined {
  const misses = automatonOf(rule).starts.flatMap(({ stepNode }) => nearest(events, [stepNode!.check], { rule }) ?? []);
  return misses.sort((a, b) => b.nearness - a.nearness)[0];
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
  wanted: readonly (number | undefined)[],
  limit: number,
): readonly TimelineEvent[] {
  if (events.length <= limit * EVENTS_PER_RUN) return events;
  const named = new Set([
    ...wanted,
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
