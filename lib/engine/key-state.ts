import type { Event } from "../core/event";
import type { Output, Position } from "./output/alert";
import { dueOf, handleDeadline } from "./nfa/deadlines";
import { encodeKey, type KeyContents } from "./state/encoding";
import type { CandidateRules } from "./index/equality-index";
import { inspectRule, type RuleView } from "./state/inspect";
import type { KeyGroup } from "./key-group";
import type { EventContext, KeyContext } from "./nfa/context";
import { byAge, dropRuns } from "./state/overflow";
import { settle } from "./output/release";
import { RuleState } from "./state/rule-state";
import type { ValueMask } from "./index/value-mask";
import { takeEvent } from "./nfa/take-event";
import { BufferedEvent } from "./nfa/shared-buffer";

let arrivals = 0;

/** An event as one key takes it. */
export interface KeyedEvent {
  readonly event: Event;
  readonly time: number;
  readonly position: Position;
  /** For an event that waited: the rules' generation when it arrived. */
  readonly generation?: number;
  /** For an event that waited: whether all its fields were kept. */
  readonly isWhole?: boolean;
}

/** One key's runs, for all the rules of its group. */
export class KeyState {
  /** The earliest deadline. */
  due = Infinity;
  /** The time of the last change. Nothing else moves it, so it is the same whether or not the state was stored. */
  clock = -Infinity;
  /** Whether a run has started, advanced or ended since this was made or restored. */
  changed = false;
  private nextSeq = 0;
  private mask: ValueMask = 0;
  /** Only the rules with something to remember are linked, in their order. */
  protected firstRule: RuleState | undefined = undefined;

  constructor(
    protected readonly group: KeyGroup,
    public key: readonly unknown[],
    stored?: KeyContents & { readonly changed: boolean },
  ) {
    if (!stored) return;
    ({ clock: this.clock, nextSeq: this.nextSeq, changed: this.changed } = stored);
    let last: RuleState | undefined;
    for (const rule of stored.rules) last = this.insertAfter(last, rule);
    this.summarize(-Infinity);
  }

  /** Every run has a deadline, if only that of its age. */
  get hasRuns(): boolean {
    return this.due < Infinity;
  }

  /** Suppression needs the state until then, even with no runs. */
  get keepUntil(): number {
    let until = -Infinity;
    for (let rule = this.firstRule; rule; rule = rule.next) if (rule.keepUntil > until) until = rule.keepUntil;
    return until;
  }

  /** No deadline before this time gives an alert or a notice, so no timer is needed sooner. `Infinity` if none can. */
  get wakeAt(): number {
    let wakeAt = Infinity;
    for (let rule = this.firstRule; rule; rule = rule.next) wakeAt = Math.min(wakeAt, rule.wakeAt);
    return wakeAt;
  }

  /**
   * From this time on the state equals an empty one, if no event comes. Where `wakeAt` is finite, its deadlines must
   * be handled first, and may move this time: an absence that matches can start a suppression.
   */
  get expiresAt(): number {
    let last = this.keepUntil;
    for (let rule = this.firstRule; rule; rule = rule.next) last = Math.max(last, rule.lastDue);
    return last;
  }

  /**
   * Handles the deadlines up to `time`, then the event. `time` is not before `clock`. For an event that waited,
   * `generation` is the one under which it arrived, and `isWhole` says whether all its fields were kept.
   */
  take(event: Event, time: number, position: Position, out: Output, generation?: number, isWhole?: boolean): void {
    this.advance(time, out);
    const candidates = this.group.index.candidatesFor(event);
    if (candidates) this.takeCandidates(candidates, { event, time, position, generation, isWhole }, out);
  }

  /** False if the event can neither start a run nor affect one. */
  mayBeAffected({ mask, starters }: CandidateRules): boolean {
    return starters.length > 0 || (mask & this.mask) !== 0;
  }

  /**
   * The rest of `take`, for a caller that has already handled the deadlines up to the event's time, and has looked the
   * event up with `group.candidatesFor`. Returns whether anything changed.
   */
  takeCandidates(candidates: CandidateRules, input: KeyedEvent, out: Output): boolean {
    const { event, time, position, generation, isWhole } = input;
    if (!this.mayBeAffected(candidates)) return false;
    const { mask, starters, fitted } = candidates;
    const buffered = new BufferedEvent(this.nextSeq, time, position, event, undefined);
    const at: EventContext = { key: this.key, time, out, id: ++arrivals, event, mask, fitted, buffered };
    let changed = false;
    let before: RuleState | undefined;
    let rule = this.firstRule;
    // Both lists are in the rules' order, so one pass pairs them.
    for (const starter of starters) {
      if (!starter.startsAt(time, generation, isWhole)) continue;
      for (; rule && rule.active.order < starter.order; before = rule, rule = rule.next) {
        if (offer(rule, at, false)) changed = true;
      }
      if (rule?.active === starter) {
        if (offer(rule, at, true)) changed = true;
        before = rule;
        rule = rule.next;
      } else if (starter.mayStart(at)) {
        const state = new RuleState(starter);
        if (!takeEvent(state, at, true)) continue;
        before = this.insertAfter(before, state);
        changed = true;
      }
    }
    for (; rule; rule = rule.next) if (offer(rule, at, false)) changed = true;
    if (!changed) return false;
    this.nextSeq++;
    this.changedAt(time);
    return true;
  }

  /** Handles the deadlines up to `time` in order, each fully before the next. */
  advance(time: number, out: Output): void {
    while (this.due <= time && this.hasRuns) {
      const at: KeyContext = { key: this.key, time: this.due, out };
      for (let rule = this.firstRule; rule; rule = rule.next) {
        if (dueOf(rule) === at.time) handleDeadline(decoded(rule), at);
      }
      this.changedAt(at.time);
    }
  }

  /** Makes the state smaller by the oldest quarter of its runs, with a notice. False if it has none. */
  dropOldest(out: Output, reason = "the key's state was too large; its oldest runs were dropped"): boolean {
    const states = this.rules().map(decoded);
    const runs = states.flatMap((state) => state.runs()).sort(byAge);
    if (runs.length === 0) return false;
    const oldest = new Set(runs.slice(0, Math.ceil(runs.length / 4)));
    const at: KeyContext = { key: this.key, time: this.clock, out };
    for (const state of states) {
      const dropped = state.runs().filter((run) => oldest.has(run));
      if (dropped.length === 0) continue;
      dropRuns(state, at, dropped, "size", reason);
      settle(state, at);
    }
    this.changedAt(this.clock);
    return true;
  }

  encode(): string {
    return encodeKey({ clock: this.clock, nextSeq: this.nextSeq, rules: this.rules() });
  }

  /** The waiting runs and held matches of each rule. */
  inspect(): RuleView[] {
    return this.rules().map(decoded).map(inspectRule);
  }

  private rules(): RuleState[] {
    const rules: RuleState[] = [];
    for (let rule = this.firstRule; rule; rule = rule.next) rules.push(rule);
    return rules;
  }

  private insertAfter(before: RuleState | undefined, rule: RuleState): RuleState {
    rule.next = before ? before.next : this.firstRule;
    return before ? (before.next = rule) : (this.firstRule = rule);
  }

  private changedAt(time: number): void {
    if (time > this.clock) this.clock = time;
    this.changed = true;
    this.summarize(time);
  }

  /** Forgets the rules with nothing left to remember, and sums up the others. */
  private summarize(now: number): void {
    let due = Infinity;
    let mask = 0;
    let before: RuleState | undefined;
    for (let rule = this.firstRule; rule; rule = rule.next) {
      due = Math.min(due, dueOf(rule));
      mask |= rule.mask;
      if (rule.due < Infinity || rule.keepUntil > now) before = rule;
      else if (before) before.next = rule.next;
      else this.firstRule = rule.next;
    }
    this.due = due;
    this.mask = mask;
  }
}

function offer(rule: RuleState, at: EventContext, mayStart: boolean): boolean {
  if (!mayStart && (rule.mask & at.mask) === 0) return false;
  if (rule.stored && !rule.active.concerns(at.event)) return false;
  return takeEvent(decoded(rule), at, mayStart);
}

function decoded(rule: RuleState): RuleState {
  rule.stored?.decodeInto(rule);
  return rule;
}
