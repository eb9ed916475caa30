/**
 * Shows one event to one rule's runs at one key.
 *
 * Runs are filed in a bucket for each automaton state, and a bucket that the event cannot affect is skipped whole. Each
 * run of the other buckets passes the event over, ends, or takes it and splits (`transition.ts` decides which). The
 * event may also start runs. Last, `settle` releases the matches that completed and applies the limits.
 *
 * A guard is a step that must not happen: `without` or `notNext`.
 */
import { settle } from "../output/release";
import { countDropped } from "../state/limits";
import type { RuleState } from "../state/rule-state";
import type { NfaState, StepNode } from "./automaton";
import type { EventContext } from "./context";
import { type Bucket, firstCounts, isOpen, moveOn, nextRun, type Run } from "./runs";
import { LoopEvent, SharedBufferNode } from "./shared-buffer";
import { evaluateTransition, type TransitionResult } from "./transition";

/** With more guards and greedy loops than this in a state, asking each in advance costs as much as the visit. */
const FEW_WATCHERS = 16;

/** Runs in a loop share one list of its events. A new run joins while it is at most twice a member's count, plus this. */
const SPARE_LOOP_EVENTS = 16;

/** New runs start only if `mayStart`. Returns whether anything changed. */
export function takeEvent(state: RuleState, at: EventContext, mayStart: boolean): boolean {
  const { active } = state;
  if ((at.origin || active.readsNamedSources) && !active.sees(at)) return false;
  let update: RunUpdate | undefined;
  for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
    if (mayAffect(state, bucket.nfaState, at)) (update ??= new RunUpdate(state, at)).visit(bucket);
  }
  if (mayStart) {
    for (const nfaState of active.automaton.starts) {
      if (nfaState.stepNode!.check.mayFit(at)) (update ??= new RunUpdate(state, at)).start(nfaState);
    }
  }
  return update !== undefined && update.end();
}

function mayAffect({ active }: RuleState, { mask, triggers, guards, greedy }: NfaState, at: EventContext): boolean {
  if ((mask & at.mask) === 0) return false;
  if (!triggers) return true;
  for (const check of triggers) if (check.mayFit(at)) return true;
  if ((guards?.length ?? 0) + (greedy?.length ?? 0) > FEW_WATCHERS) return active.mayFitAnyCondition(at);
  for (; guards; guards = guards.rest) if (guards.check.mayFit(at)) return true;
  for (; greedy; greedy = greedy.rest) if (greedy.check.mayFit(at) || greedy.item.until?.mayFit(at)) return true;
  return false;
}

/** A history that one event made, and the counts with which runs have reached it. */
interface Extension {
  readonly history: SharedBufferNode;
  readonly counts: Set<string>;
}

/** What one event does to one rule's runs. */
class RunUpdate {
  private changed = false;
  /** New runs are held apart, in a list of their own, until all the old ones have seen the event. */
  private firstNew: Run | undefined = undefined;
  private lastNew: Run | undefined = undefined;
  private newRuns = 0;
  private completed: SharedBufferNode[] | undefined = undefined;
  /** For an ambiguous rule: what each history has become under each step. */
  private extensions: Map<SharedBufferNode | undefined, Map<StepNode, Extension>> | undefined = undefined;
  /** The histories that start a stretch of repeats with this event, and by step the lists that they can join. */
  private stretchStarts: SharedBufferNode[] | undefined = undefined;
  private loopEvents: (LoopEvent | undefined)[] | undefined = undefined;

  constructor(
    private readonly state: RuleState,
    private readonly at: EventContext,
  ) {
    at.work = 0;
  }

  visit(bucket: Bucket): void {
    const { nfaState } = bucket;
    const { afterNext } = nfaState;
    const { mostWork } = this.state.active.limits;
    const completesNow = !nfaState.stepNode && !nfaState.completesWhenTimeIsUp;
    let before: Run | undefined;
    for (let run = bucket.first, next; run; run = next) {
      next = run.next;
      const result = this.at.work > mostWork ? this.abandon(run) : this.evaluate(nfaState, run);
      const remains = result.stays && !afterNext && !completesNow;
      if (remains) before = run;
      else bucket.unlink(run, before);
      if (remains && !result.takes && !result.freed) continue;

      this.changed = true;
      if (result.freed) run.freed = result.freed;
      if (result.takers) for (const taker of result.takers) this.extend(run, taker, result.takes, false);
      else if (result.takes) this.extend(run, nfaState.stepNode!, result.takes, !result.stays);
      if (result.stays && completesNow) this.complete(run.history);
      if (result.stays && afterNext) {
        run.nfaState = afterNext;
        this.addNew(run);
      }
    }
  }

  start(nfaState: NfaState): void {
    const { takes } = this.evaluate(nfaState, undefined);
    if (!takes) return;
    this.changed = true;
    this.extend(undefined, nfaState.stepNode!, takes, false);
  }

  /** Returns whether anything changed. Excess work is a change too, because it is stored as a debt (`state/limits.ts`). */
  end(): boolean {
    const { state, at, stretchStarts } = this;
    if (!this.changed && at.work <= state.active.limits.workPerEvent) return false;
    if (stretchStarts) {
      const lists = this.loopEvents ?? [];
      for (const node of stretchStarts)
        node.loopEvents = lists[node.stepNode.index] ??= new LoopEvent(undefined, at.buffered);
    }
    const beyond = this.newRuns - state.active.limits.newRuns;
    if (beyond > 0) countDropped(state, at, "runs", beyond, state.active.limits.reasons.newRuns);
    if (this.firstNew) state.addAll(this.firstNew, this.newRuns);
    settle(state, at, this.completed);
    return true;
  }

  private evaluate(nfaState: NfaState, run: Run | undefined): TransitionResult {
    const result = evaluateTransition(nfaState, run, this.at);
    const { tracer, rule } = this.state.active;
    if (result.ending) tracer?.ended?.(rule, this.at, run?.history, nfaState, result.ending);
    return result;
  }

  /** The event has used up all the work that it may. A run that it was not shown to can no longer be trusted. */
  private abandon({ history, nfaState }: Run): TransitionResult {
    const { tracer, rule, limits } = this.state.active;
    tracer?.ended?.(rule, this.at, history, nfaState, { cause: "overflow" });
    countDropped(this.state, this.at, "work", 1, limits.reasons.work);
    return { takes: false, stays: false };
  }

  /** A run takes the event, and splits into one for each thing that may come next. */
  private extend(run: Run | undefined, stepNode: StepNode, takes: TransitionResult["takes"], mayReuse: boolean): void {
    const { at } = this;
    const { active } = this.state;
    const counts = run ?? firstCounts(stepNode);
    const previous = run?.history;
    const history = active.automaton.ambiguous
      ? this.extendOnce(previous, stepNode, `${counts.count} ${counts.iterations.join()} ${takes}`)
      : this.extended(previous, stepNode);
    if (!history) return;
    if (takes === true) active.tracer?.took?.(active.rule, at, history, previous);
    // The run object itself takes the last transition, because the others still need its counts as they are.
    let last: NfaState | undefined;
    const { transitions } = stepNode;
    for (let index = 0; index < transitions.length; index++) {
      const transition = transitions[index];
      if (!isOpen(transition, counts)) continue;
      if (!transition.nfaState) this.complete(history);
      else if (takes === true) {
        if (last) this.addNew(nextRun(active, history, counts, last));
        last = transition.nfaState;
      }
    }
    if (last)
      this.addNew(run && mayReuse ? moveOn(active, history, run, last) : nextRun(active, history, counts, last));
  }

  private extended(previous: SharedBufferNode | undefined, stepNode: StepNode): SharedBufferNode {
    if (!previous) return new SharedBufferNode(undefined, this.at.buffered, stepNode, 1);
    const history = previous.extendedBy(this.at.buffered, stepNode);
    const { loopEvents, count } = history;
    if (!loopEvents) {
      if (previous.isInLongLoop(stepNode)) (this.stretchStarts ??= []).push(history);
    } else if (loopEvents.depth <= 2 * count + SPARE_LOOP_EVENTS) {
      // A list that is mostly the events of runs that have ended gets no new runs, so that it is freed in the end.
      (this.loopEvents ??= [])[stepNode.index] ??= loopEvents;
    }
    return history;
  }

  /** The one object for these events, or `undefined` if another run has already taken them with the same counts. */
  private extendOnce(
    previous: SharedBufferNode | undefined,
    stepNode: StepNode,
    counts: string,
  ): SharedBufferNode | undefined {
    this.extensions ??= new Map();
    let byStep = this.extensions.get(previous);
    if (!byStep) this.extensions.set(previous, (byStep = new Map()));
    let known = byStep.get(stepNode);
    if (!known) byStep.set(stepNode, (known = { history: this.extended(previous, stepNode), counts: new Set() }));
    if (known.counts.has(counts)) return undefined;
    known.counts.add(counts);
    return known.history;
  }

  private addNew(run: Run): void {
    const { tracer, rule, limits } = this.state.active;
    this.at.work++;
    if (++this.newRuns > limits.newRuns) {
      return tracer?.ended?.(rule, this.at, run.history, run.nfaState, { cause: "overflow" });
    }
    if (this.lastNew) this.lastNew.next = run;
    else this.firstNew = run;
    this.lastNew = run;
  }

  private complete(history: SharedBufferNode): void {
    if (this.completed) this.completed.push(history);
    else this.completed = [history];
  }
}
