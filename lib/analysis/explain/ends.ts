/** Says in words why each run ended or still waits, and how near it came to going on. */
import { formatDuration } from "../../core/duration";
import type { NfaState, StepNode } from "../../engine/nfa/automaton";
import type { SharedBufferNode } from "../../engine/nfa/shared-buffer";
import { nearnessTo } from "../../rule/compile/logic";
import type { RunEnd } from "./explanation";
import type { Stop, Story } from "./stories";
import { contextOf, explainFit, fits, nearest, type Timeline, type TimelineEvent } from "./timeline";

/** With how near the run came to its next event, or to its `having`, from 0 to 1. */
export type ToldEnd = RunEnd & { readonly nearness: number };

/** Where the history stops. */
export interface Horizon {
  /** The time of its last event, of any key, or where its clock was stopped. */
  readonly end: number;
  /** Nothing is still to come, so a run that has a time limit does not "still wait". */
  readonly isFinal?: boolean;
}

export interface KeyHistory extends Horizon {
  readonly timeline: Timeline;
  /** The events that the reader asks about. Where a run let one of them go by, that is the one to tell of. */
  readonly subject?: readonly TimelineEvent[];
}

type Settled = Extract<Stop, { disposition: unknown }>;
type Ended = Extract<Stop, { ending: unknown }>;

/** Puts a story's stops into words, the most telling first. */
export function endsOf(story: Story, known: KeyHistory): ToldEnd[] {
  const ends = tellingStops(story).map((stop) =>
    "disposition" in stop ? settledEnd(story, stop, known) : waitEnd(story, stop, known),
  );
  const weight = ({ kind }: ToldEnd): number => (kind === "match" ? 2 : kind === "timeout" ? 0 : 1);
  // Waits that differ only in what a reader does not see, such as a group's iteration, are told once.
  const distinct = new Map(ends.map((end) => [end.reason, end]));
  return [...distinct.values()].sort((a, b) => weight(b) - weight(a) || b.nearness - a.nearness);
}

/** Where time completed a match, it is no news that the same moment ended the wait for a further repeat. */
function tellingStops({ stops }: Story): readonly Stop[] {
  const match = stops.find(
    (stop): stop is Settled => "disposition" in stop && stop.kind === "match" && stop.disposition !== "having",
  );
  return stops.filter(
    (stop) => !("ending" in stop && stop.ending.cause === "timeout" && stop.time === match?.completedAt),
  );
}

function settledEnd(story: Story, stop: Settled, { timeline, ...horizon }: KeyHistory): ToldEnd {
  const { options } = story.rule;
  const { disposition, kind, time, position, completedAt } = stop;
  const event = position === undefined ? undefined : timeline.at(position).number;
  const end = { cause: disposition, kind, time, event, nearness: 0 };
  const what = kind === "timeout" ? "timed out" : "completed";
  switch (disposition) {
    case "alerted": {
      const isBeyond = time > horizon.end && !horizon.isFinal;
      const beyond = isBeyond ? `, but only ${formatDuration(time - horizon.end)} after the end of the history` : "";
      if (kind === "timeout") return { ...end, reason: `was reported as a timeout${beyond}` };
      const when = event === undefined ? "when its time was up" : `at event ${event}`;
      const held = `matched, and was held for ${formatDuration(time - completedAt)} while an earlier run waited`;
      return { ...end, reason: (time > completedAt ? held : `matched ${when}`) + beyond };
    }
    case "having": {
      const [last, context] = [story.history.buffered.event, contextOf(story, stop.readings!)];
      const reason = `took all its steps, but did not meet its having option: ${options.having!.explain(last, context)}`;
      return { ...end, reason, nearness: nearnessTo(options.having!, last, context) };
    }
    case "suppressed": {
      const period = formatDuration(options.suppress!);
      return { ...end, reason: `${what}, but was suppressed: this key had an alert under ${period} before` };
    }
    case "warmUp": {
      const left = stop.warmAt! - completedAt;
      const why =
        left < Infinity ? `still had ${formatDuration(left)} to go` : "had not begun: an aggregate had no event yet";
      return { ...end, reason: `${what}, but was held back: the warmUp of ${formatDuration(options.warmUp!)} ${why}` };
    }
    case "limited":
      return { ...end, reason: `${what}, but was dropped at the limit on one key's alerts` };
    case "furthest":
      return { ...end, reason: "was not reported, since a later run had got as far" };
    case "withheld":
      return { ...end, reason: `${what}, but the rule's function withheld the alert` };
  }
}

function waitEnd(story: Story, stop: Ended, { timeline, end, isFinal, subject = [] }: KeyHistory): ToldEnd {
  const { history } = story;
  const { ending, nfaState, time, position } = stop;
  const checks = awaitedSteps(history, nfaState).map(({ check }) => check);
  const isWaiting = time > end && ((ending.cause === "timeout" && !isFinal) || ending.cause === "overflow");
  const { position: last } = history.buffered;
  const ownPassed = subject.filter((event) => timeline.isBetween(event, last, stop));
  const passed =
    ending.cause === "discarded"
      ? undefined
      : (nearest(ownPassed, checks, story) ?? nearest(timeline.between(last, stop), checks, story));
  const late =
    ending.cause === "timeout"
      ? [...subject.filter((event) => event.time >= time), ...timeline.since(time)].find((event) =>
          checks.some((check) => fits(check, event, story)),
        )
      : undefined;
  const ender = position === undefined ? undefined : timeline.at(position);

  const left = ending.cause === "timeout" ? `, with ${formatDuration(time - end)} left` : "";
  const parts = [
    isWaiting
      ? `still waits ${goal(history, nfaState)} at the end of the history${left}`
      : `waited ${goal(history, nfaState)}, but ${late ? tooLate(late.time - time, late.number) : cause(story, stop, timeline)}`,
  ];
  if (passed) parts.push(`event ${passed.event.number} did not fit: ${explainFit(passed.check, passed.event, story)}`);
  const allowed = time - history.first.time;
  // A run that a guard, an `until` or a greedy loop ended counts as half way.
  const byEvent =
    ending.cause === "strict" ? nearest([ender!], checks, story)?.nearness : "condition" in ending ? 0.5 : 0;
  return {
    cause: isWaiting ? "waiting" : ending.cause,
    time,
    waitedFor: nfaState?.stepNode?.counted.name,
    event: late?.number ?? ender?.number,
    passed: passed?.event.number,
    reason: parts.join("; "),
    nearness: Math.max(byEvent ?? 0, passed?.nearness ?? 0, late ? allowed / (allowed + late.time - time) : 0),
  };
}

/** The step that a run waits for or, in an any-order group, those that it still lacks. */
function awaitedSteps(history: SharedBufferNode, nfaState: NfaState | undefined): readonly StepNode[] {
  if (!nfaState?.members) return nfaState?.stepNode ? [nfaState.stepNode] : [];
  const filled = history.list(history.length - countSoFar(history, nfaState)).map(({ stepNode }) => stepNode);
  return nfaState.members.filter((member) => !filled.includes(member));
}

/** How many times the run has taken the step or any-order group that it waits for. */
function countSoFar(history: SharedBufferNode, { stepNode, repeats, members }: NfaState): number {
  if (repeats !== stepNode!.counted) return 0;
  return members ? history.repeats() % stepNode!.counted.min : history.repeats();
}

function goal(history: SharedBufferNode, nfaState: NfaState | undefined): string {
  if (!nfaState) return "to be released as a match";
  if (!nfaState.stepNode) return nfaState.completesWhenTimeIsUp ? "for its time to pass" : "for the next event";
  const { name, min } = nfaState.stepNode.counted;
  const count = countSoFar(history, nfaState);
  if (nfaState.members) {
    const lacked = awaitedSteps(history, nfaState).map(({ step }) => step.name);
    return `for ${lacked.join(" or ")} (it had ${count} of the ${min} that ${name} needs)`;
  }
  if (count === 0) return `for ${name}`;
  return count < min ? `for more of ${name} (it had ${count} of ${min})` : `for more of ${name}`;
}

function tooLate(by: number, event: number): string {
  return `time was up ${by === 0 ? "at the very moment of" : `${formatDuration(by)} before`} event ${event}, which would have fitted`;
}

function cause(story: Story, { time, position, ending, nfaState }: Ended, timeline: Timeline): string {
  const { buffered } = story.history;
  const at = position === undefined ? undefined : timeline.at(position);
  const why = (): string => ("condition" in ending ? ending.condition.explain(at!.event, contextOf(story, at!)) : "");
  switch (ending.cause) {
    case "strict": {
      const checks = awaitedSteps(story.history, nfaState).map(({ check }) => check);
      const check = nearest([at!], checks, story)?.check ?? checks[0];
      return `the very next event, ${at!.number}, did not fit: ${explainFit(check, at!, story)}`;
    }
    case "guard":
      return `event ${at!.number} fitted the NOT step ${ending.name}: ${why()}`;
    case "until":
      return `event ${at!.number} fitted the until condition of ${ending.name}: ${why()}`;
    case "greedy":
      return `event ${at!.number} belonged to the greedy loop ${ending.name}: ${why()}`;
    case "discarded":
      return `was discarded by the match at event ${timeline.at(ending.by.buffered.position).number}`;
    case "timeout":
      return `time was up ${formatDuration(time - buffered.time)} after event ${timeline.at(buffered.position).number}`;
    case "overflow":
      return "was dropped at a limit";
    case "replaced":
      return "another version of the rule took over";
  }
}
