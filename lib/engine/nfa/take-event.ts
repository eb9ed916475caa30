import type { StepNode, NfaState } from "./automaton";
import { evaluateTransition, type TransitionResult } from "./transition";
import type { EventContext } from "./context";
import { settle } from "../output/release";
import type { RuleState } from "../state/rule-state";
import { type Bucket, firstCounts, isOpen, moveOn, nextRun, type Run } from "./runs";
import { SharedBufferNode } from "./shared-buffer";

/** Shows an event to a rule's runs, and starts new ones if `mayStart`. Returns whether anything changed. */
export function takeEvent(state: RuleState, at: EventContext, mayStart: boolean): boolean {
  let update: RunUpdate | undefined;
  for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
    if (mayAffect(bucket.nfaState, at)) (update ??= new RunUpdate(state, at)).visit(bucket);
  }
  if (mayStart) {
    for (const nfaState of state.active.automaton.starts) {
      if (nfaState.stepNode!.check.mayFit(at)) (update ??= new RunUpdate(state, at)).start(nfaState);
    }
  }
  return update !== undefined && update.end();
}

function mayAffect({ mask, triggers }: NfaState, at: EventContext): boolean {
  if ((mask & at.mask) === 0) return false;
  if (!triggers) return true;
  for (const check of triggers) if (check.mayFit(at)) return true;
  return false;
}

/** What one event does to one rule's runs. */
class RunUpdate {
  private changed = false;
  /** New runs are held apart, in a list of their own, until all the old ones have seen the event. */
  private firstNew: Run | undefined = undefined;
  private lastNew: Run | undefined = undefined;
  private completed: SharedBufferNode[] | undefined = undefined;
  /** For an ambiguous rule: what each list of events has grown into, and with which counts. */
  private extended:
    Map<SharedBufferNode | undefined, Map<StepNode, { history: SharedBufferNode; counts: Set<string> }>> | undefined =
    undefined;

  constructor(
    private readonly state: RuleState,
    private readonly at: EventContext,
  ) {}

  visit(bucket: Bucket): void {
    const { nfaState } = bucket;
    const { stepNode, afterNext } = nfaState;
    const completesNow = !stepNode && !nfaState.completesWhenTimeIsUp;
    let before: Run | undefined;
    for (let run = bucket.first, next; run; run = next) {
      next = run.next;
      const result = this.evaluateTransition(nfaState, run);
      const remains = result.stays && !afterNext && !completesNow;
      if (remains) before = run;
      else bucket.unlink(run, before);
      if (remains && !result.takes && !result.freed) continue;

      this.changed = true;
      if (result.freed) run.freed = result.freed;
      if (result.takes) this.extend(run, stepNode!, result);
      if (result.stays && completesNow) this.complete(run.history);
      if (result.stays && afterNext) {
        run.nfaState = afterNext;
        this.addNew(run);
      }
    }
  }

  start(nfaState: NfaState): void {
    const result = this.evaluateTransition(nfaState, undefined);
    if (!result.takes) return;
    this.changed = true;
    this.extend(undefined, nfaState.stepNode!, result);
  }

  /** Returns whether anything changed. */
  end(): boolean {
    if (!this.changed) return false;
    for (let run = this.firstNew, next; run; run = next) {
      next = run.next;
      this.state.add(run);
    }
    settle(this.state, this.at, this.completed);
    return true;
  }

  private evaluateTransition(nfaState: NfaState, run: Run | undefined): TransitionResult {
    const result = evaluateTransition(nfaState, run, this.at);
    const { tracer, rule } = this.state.active;
    if (result.ending) tracer?.ended?.(rule, this.at, run?.history, nfaState, result.ending);
    return result;
  }

  /** A run takes the event, and splits into one for each thing that may come next. */
  private extend(run: Run | undefined, stepNode: StepNode, { takes, stays }: TransitionResult): void {
    const counts = run ?? firstCounts(stepNode);
    const { active } = this.state;
    let history: SharedBufferNode | undefined = new SharedBufferNode(run?.history, this.at.buffered, stepNode);
    if (active.automaton.ambiguous)
      history = this.merge(history, `${counts.count} ${counts.iterations.join()} ${takes}`);
    if (!history) return;
    if (takes === true) active.tracer?.took?.(active.rule, this.at, history);
    // The last wait is left over for the run itself, whose counts the other moves need as they are.
    let last: NfaState | undefined;
    for (let index = 0; index < stepNode.transitions.length; index++) {
      const transition = stepNode.transitions[index];
      if (!isOpen(transition, counts)) continue;
      if (!transition.nfaState) this.complete(history);
      else if (takes === true) {
        if (last) this.addNew(nextRun(active, history, counts, last));
        last = transition.nfaState;
      }
    }
    if (last) this.addNew(run && !stays ? moveOn(active, history, run, last) : nextRun(active, history, counts, last));
  }

  /** The one object for these events, or `undefined` if another run has already taken them with the same counts. */
  private merge(fresh: SharedBufferNode, counts: string): SharedBufferNode | undefined {
    const extended = (this.extended ??= new Map());
    if (!extended.has(fresh.previous)) extended.set(fresh.previous, new Map());
    const byStation = extended.get(fresh.previous);
    const known = byStation.get(fresh.stepNode) ?? { history: fresh, counts: new Set() };
    if (known.counts.has(counts)) return undefined;
    known.counts.add(counts);
    byStation.set(fresh.stepNode, known);
    return known.history;
  }

  private addNew(run: Run): void {
    if (this.lastNew) this.lastNew.next = run;
    else this.firstNew = run;
    this.lastNew = run;
  }

  private complete(history: SharedBufferNode): void {
    if (this.completed) this.completed.push(history);
    else this.completed = [history];
  }
}
