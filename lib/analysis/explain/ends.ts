import type { NfaState } from "../../engine/nfa/automaton";
import type { SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Ending } from "../../engine/nfa/tracer";
import { formatDuration } from "../../core/duration";
import { nearnessTo } from "../../rule/compile/logic";
import type { RunEnd } from "./explanation";
import type { Stop, Story } from "./stories";
import { fits, nearest, type Timeline } from "./timeline";

/** With how near the run came to its next event, or to its `having`, from 0 to 1. */
export type ToldEnd = RunEnd & { readonly nearness: number };

/** Where the history stops. */
export interface Horizon {
  /** The time of its last event, of any key, or where its clock was stopped. */
  readonly end: number;
  /** Nothing is still to come, so a run that has a time limit does not "still wait". */
  readonly isFinal?: boolean;
}

export interface Setting extends Horizon {
  readonly timeline: Timeline;
}

type Settled = Extract<Stop, { fate: unknown }>;
type Ended = Extract<Stop, { ending: unknown }>;

/** Puts a story's stops into words, the most telling first. */
export function endsOf(story: Story, setting: Setting): ToldEnd[] {
  const ends = tellingStops(story).map((stop) =>
    "fate" in stop ? settledEnd(story, stop, setting) : waitEnd(story.taken, stop, setting),
  );
  const weight = ({ kind }: ToldEnd): number => (kind === "match" ? 2 : kind === "timeout" ? 0 : 1);
  // Waits that differ only in what a reader does not see, such as a group's lap, are told once.
  const distinct = new Map(ends.map((end) => [end.reason, end]));
  return [...distinct.values()].sort((a, b) => weight(b) - weight(a) || b.nearness - a.nearness);
}

/** Where time completed a match, it is no news that the same moment ended the wait for a further repeat. */
function tellingStops({ stops }: Story): readonly Stop[] {
  const match = stops.find(
    (stop): stop is Settled => "fate" in stop && stop.kind === "match" && stop.fate !== "having",
  );
  return stops.filter(
    (stop) => !("ending" in stop && stop.ending.cause === "timeout" && stop.time === match?.completedAt),
  );
}

function settledEnd({ rule, taken }: Story, stop: Settled, horizon: Horizon): ToldEnd {
  const { fate, kind, time, position, completedAt } = stop;
  const end = { cause: fate, kind, time, event: position as number | undefined, nearness: 0 };
  const what = kind === "timeout" ? "timed out" : "completed";
  switch (fate) {
    case "alerted": {
      const isBeyond = time > horizon.end && !horizon.isFinal;
      const beyond = isBeyond ? `, but only ${formatDuration(time - horizon.end)} after the end of the history` : "";
      if (kind === "timeout") return { ...end, reason: `was reported as a timeout${beyond}` };
      const when = position === undefined ? "when its time was up" : `at event ${position}`;
      const held = `matched, and was held for ${formatDuration(time - completedAt)} while an earlier run waited`;
      return { ...end, reason: (time > completedAt ? held : `matched ${when}`) + beyond };
    }
    case "having": {
      const having = rule.options.having!;
      const reason = `took all its steps, but did not meet its having option: ${having.explain(taken.buffered.event, taken)}`;
      return { ...end, reason, nearness: nearnessTo(having, taken.buffered.event, taken) };
    }
    case "suppressed":
      return {
        ...end,
        reason: `${what}, but was suppressed: this key had an alert under ${formatDuration(rule.options.suppress!)} before`,
      };
    case "furthest":
      return { ...end, reason: "was not reported, since a later run had got as far" };
    case "withheld":
      return { ...end, reason: `${what}, but the rule's function withheld the alert` };
  }
}

function waitEnd(taken: SharedBufferNode, stop: Ended, { timeline, end, isFinal }: Setting): ToldEnd {
  const { ending, nfaState, time, position } = stop;
  const waitedFor = nfaState?.stepNode?.step.name;
  const condition = nfaState?.stepNode?.check.condition;
  const isWaiting = time > end && ((ending.cause === "timeout" && !isFinal) || ending.cause === "overflow");
  const passed =
    condition && ending.cause !== "discarded"
      ? nearest(timeline.between(taken.buffered.position, stop), condition, taken)
      : undefined;
  const late =
    condition && ending.cause === "timeout"
      ? timeline.since(time).find(({ event }) => fits(condition, event, taken))
      : undefined;

  const parts = [
    isWaiting
      ? `still waits ${goal(taken, nfaState)} at the end of the history${ending.cause === "timeout" ? `, with ${formatDuration(time - end)} left` : ""}`
      : `waited ${goal(taken, nfaState)}, but ${late ? tooLate(late.time - time, late.number) : cause(taken, stop, ending, timeline)}`,
  ];
  if (passed) parts.push(`event ${passed.event.number} did not fit: ${condition!.explain(passed.event.event, taken)}`);
  const allowed = time - taken.first.time;
  const byEvent =
    "condition" in ending
      ? ending.cause === "strict"
        ? nearnessTo(ending.condition, timeline.at(position!).event, taken)
        : 0.5
      : 0;
  return {
    cause: isWaiting ? "waiting" : ending.cause,
    time,
    waitedFor,
    event: late?.number ?? (position as number | undefined),
    passed: passed?.event.number,
    reason: parts.join("; "),
    nearness: Math.max(byEvent, passed?.nearness ?? 0, late ? allowed / (allowed + late.time - time) : 0),
  };
}

function goal(taken: SharedBufferNode, nfaState: NfaState | undefined): string {
  if (!nfaState) return "to be released as a match";
  if (!nfaState.stepNode) return nfaState.completesWhenTimeIsUp ? "for its time to pass" : "for the next event";
  const { step } = nfaState.stepNode;
  if (nfaState.repeats !== step) return `for ${step.name}`;
  let count = 0;
  for (let at: SharedBufferNode | undefined = taken; at?.stepNode === nfaState.stepNode; at = at.previous) count++;
  return count < step.min ? `for more of ${step.name} (it had ${count} of ${step.min})` : `for more of ${step.name}`;
}

function tooLate(by: number, event: number): string {
  return `time was up ${by === 0 ? "at the very moment of" : `${formatDuration(by)} before`} event ${event}, which would have fitted`;
}

function cause(taken: SharedBufferNode, { time, position }: Ended, ending: Ending, timeline: Timeline): string {
  const why = "condition" in ending ? ending.condition.explain(timeline.at(position!).event, taken) : "";
  switch (ending.cause) {
    case "strict":
      return `the very next event, ${position}, did not fit: ${why}`;
    case "guard":
      return `event ${position} fitted the NOT step ${ending.name}: ${why}`;
    case "until":
      return `event ${position} fitted the until condition of ${ending.name}: ${why}`;
    case "greedy":
      return `event ${position} belonged to the greedy loop ${ending.name}: ${why}`;
    case "discarded":
      return `was discarded by the match at event ${ending.by.buffered.position}`;
    case "timeout":
      return `time was up ${formatDuration(time - taken.buffered.time)} after event ${taken.buffered.position}`;
    case "overflow":
      return "was dropped at a limit";
    case "replaced":
      return "another version of the rule took over";
  }
}
