import { overLimit } from "../../core/text";
import type { Rule } from "../../rule/model/rule";
import type { Notice } from "../output/alert";
import type { KeyContext } from "../nfa/context";
import type { QueuedMatch, RuleState } from "./rule-state";
import type { Run } from "../nfa/runs";

/** The most complete matches that one rule's earlier runs may hold back for one key. */
export const MAX_HELD_MATCHES = 10_000;

/** The longest that a dropped run goes unannounced. */
export const NOTICE_INTERVAL = 3_600_000;

/** A runaway key is announced at once, and then each time its losses have grown by this factor. */
const NOTICE_GROWTH = 100;

/** The runs dropped for one cause. It is part of the state, so that notices do not depend on how batches are cut. */
export interface DropCount {
  readonly cause: "runs" | "held" | "age" | "size";
  reason: string;
  announced: number;
  pending: number;
  readonly due: number;
}

export function countDropped(
  state: RuleState,
  at: KeyContext,
  cause: DropCount["cause"],
  count: number,
  reason: string,
): void {
  const tallies = (state.tallies ??= []);
  const tally = tallies.find((tally) => tally.cause === cause);
  if (!tally) tallies.push({ cause, reason, announced: 0, pending: count, due: at.time + NOTICE_INTERVAL });
  else Object.assign(tally, { reason, pending: tally.pending + count });
}

/** Sends the notices that should wait no longer. Every dropped run is in the count of exactly one. */
export function announceDropped(state: RuleState, at: KeyContext): void {
  const open = state.tallies?.filter((tally) => {
    const closes = state.size === 0 || tally.due <= at.time;
    if (tally.pending > (closes ? 0 : tally.announced * NOTICE_GROWTH)) {
      at.out.notice(overflowNotice(state.active.rule, at.key, tally.reason, tally.pending));
      tally.announced += tally.pending;
      tally.pending = 0;
    }
    return !closes;
  });
  state.tallies = open?.length ? open : undefined;
  state.recount();
}

export function overflowNotice(
  { id, version, tenant }: Pick<Rule, "id" | "version" | "tenant">,
  key: readonly unknown[],
  reason: string,
  count: number,
): Notice {
  return {
    kind: "overflow",
    reason,
    count,
    ruleId: id,
    ruleVersion: version,
    ...(tenant !== undefined && { tenant }),
    key,
  };
}

export function dropBeyondMaxRuns(state: RuleState, at: KeyContext): void {
  const { maxRuns } = state.active.rule.options;
  const reason = `${overLimit("runs", state.size, maxRuns)}; the oldest were dropped`;
  dropRuns(state, at, state.runs().sort(byAge).slice(0, -maxRuns), "runs", reason);
}

/** Complete matches are never dropped: the runs that hold them back are. */
export function dropHolders(state: RuleState, at: KeyContext, queue: readonly QueuedMatch[]): void {
  const reason = `${overLimit("held matches", queue.length, MAX_HELD_MATCHES)}; the runs that held them were dropped`;
  const holders = state.runs().filter(({ history }) => history.first.seq < queue[0].history.first.seq);
  dropRuns(state, at, holders, "held", reason);
}

export function dropRuns(
  state: RuleState,
  at: KeyContext,
  runs: readonly Run[],
  cause: DropCount["cause"],
  reason: string,
): void {
  const { tracer, rule } = state.active;
  const dropped = new Set(runs);
  state.remove((run) => {
    if (!dropped.has(run)) return false;
    tracer?.ended?.(rule, at, run.history, run.nfaState, { cause: "overflow" });
    return true;
  });
  countDropped(state, at, cause, runs.length, reason);
}

export function byAge({ history: a }: Run, { history: b }: Run): number {
  return a.first.seq - b.first.seq || a.buffered.seq - b.buffered.seq;
}
