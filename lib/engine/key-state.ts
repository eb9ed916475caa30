import type { Event } from "../core/event";
import type { Output, Position } from "./output/alert";
import { dueOf, handleDeadline } from "./nfa/deadlines";
import { encodeKey, type KeyContents } from "./state/encoding";
import type { Prospect } from "./index/equality-index";
import { inspectRule, type RuleView } from "./state/inspect";
import type { KeyGroup } from "./key-group";
import type { Arrival, Moment } from "./nfa/moment";
import { byAge, dropRuns } from "./state/overflow";
import { settle } from "./output/release";
import { RuleState } from "./state/rule-state";
import type { Signs } from "./index/value-mask";
import { takeEvent } from "./nfa/take-event";
import { Entry } from "./nfa/shared-buffer";

let arrivals = 0;

/** One key's runs, for all the rules of its group. */
export class KeyState {
  /** The earliest deadline. */
  due = Infinity;
  /** The time of the last change. Nothing else moves it, so it is the same whether or not the state was stored. */
  clock = -Infinity;
  /** Whether a run has started, advanced or ended since this was made or restored. */
  changed = false;
  private nextSeq = 0;
  private signs: Signs = 0;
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
    this.tidy(-Infinity);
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

  /**
   * Handles the deadlines up to `time`, then the event. `time` is not before `clock`. For an event that waited,
   * `generation` is the one under which it arrived, and `isWhole` says whether all its fields were kept.
   */
  take(event: Event, time: number, position: Position, out: Output, generation?: number, isWhole?: boolean): void {
    this.advance(time, out);
    const prospect = this.group.index.prospectOf(event);
    if (prospect) this.meet(prospect, event, time, position, out, generation, isWhole);
  }

  /** False if the event can neither start a run nor affect one. */
  mayFeel({ signs, starters }: Prospect): boolean {
    return starters.length > 0 || (signs & this.signs) !== 0;
  }

  /** The rest of `take`, for a caller that has handled the deadlines and asked the index. Gives whether anything changed. */
  meet(
    prospect: Prospect,
    event: Event,
    time: number,
    position: Position,
    out: Output,
    generation?: number,
    isWhole?: boolean,
  ): boolean {
    if (!this.mayFeel(prospect)) return false;
    const { signs, starters, fitted } = prospect;
    const entry = new Entry(this.nextSeq, time, position, event, undefined);
    const at: Arrival = { key: this.key, time, out, id: ++arrivals, event, signs, fitted, entry };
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
      const at: Moment = { key: this.key, time: this.due, out };
      for (let rule = this.firstRule; rule; rule = rule.next) {
        if (dueOf(rule) === at.time) handleDeadline(opened(rule), at);
      }
      this.changedAt(at.time);
    }
  }

  /** Makes the state smaller by the oldest quarter of its runs, with a notice. False if it has none. */
  dropOldest(out: Output, reason = "the key's state was too large; its oldest runs were dropped"): boolean {
    const states = this.rules().map(opened);
    const runs = states.flatMap((state) => state.runs()).sort(byAge);
    if (runs.length === 0) return false;
    const oldest = new Set(runs.slice(0, Math.ceil(runs.length / 4)));
    const at: Moment = { key: this.key, time: this.clock, out };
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
    return this.rules().map(opened).map(inspectRule);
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
    this.tidy(time);
  }

  /** Forgets the rules with nothing left to remember, and sums up the others. */
  private tidy(now: number): void {
    let due = Infinity;
    let signs = 0;
    let before: RuleState | undefined;
    for (let rule = this.firstRule; rule; rule = rule.next) {
      due = Math.min(due, dueOf(rule));
      signs |= rule.signs;
      if (rule.due < Infinity || rule.keepUntil > now) before = rule;
      else if (before) before.next = rule.next;
      else this.firstRule = rule.next;
    }
    this.due = due;
    this.signs = signs;
  }
}

function offer(rule: RuleState, at: Arrival, mayStart: boolean): boolean {
  if (!mayStart && (rule.signs & at.signs) === 0) return false;
  if (rule.stored && !rule.active.concerns(at.event)) return false;
  return takeEvent(opened(rule), at, mayStart);
}

function opened(rule: RuleState): RuleState {
  rule.stored?.decodeInto(rule);
  return rule;
}
