/**
 * One key's state for a group of rules. It changes in two ways. `advance` handles the deadlines up to a time
 * (`nfa/deadlines.ts`). `takeCandidates` gives an event to the aggregates, and then to each rule that has runs here or in
 * which it may start one (`nfa/take-event.ts`). Matches then go to the rules that read alerts. Stored runs stay as text
 * until an event may affect them.
 */
import type { Event, FieldPath } from "../core/event";
import { ALERTS_SOURCE } from "../rule/model/rule";
import { KeyAggregates } from "./aggregates/key-aggregates";
import type { CandidateRules } from "./index/posting-list";
import type { ValueMask } from "./index/value-mask";
import type { KeyGroup } from "./key-group";
import type { EventContext, KeyContext } from "./nfa/context";
import { dueOf, handleDeadline } from "./nfa/deadlines";
import { BufferedEvent } from "./nfa/shared-buffer";
import { takeEvent } from "./nfa/take-event";
import type { Alert, Output, Position } from "./output/alert";
import { type EventOrigin, SOURCE_FIELD } from "./scope";
import { encodeKey, type RestoredKey } from "./state/encoding";
import { viewsOfKey, type RuleView } from "./state/inspect";
import { backfillAggregates, type BackfillScope, dropOldestRuns, type Erased, eraseValue } from "./state/maintenance";
import { StoredRule } from "./state/rule-encoding";
import { RuleState } from "./state/rule-state";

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

const UNINDEXED: Pick<CandidateRules, "mask" | "fitted"> = { mask: -1, fitted: [] };

const WHOLE_HISTORY: BackfillScope = { watermark: -Infinity, endOf: () => Infinity };

let lastEventId = 0;

/** One key's runs and aggregates, for all the rules of its group. */
export class KeyState {
  /** The earliest deadline. */
  due = Infinity;
  /** The time of the last change. Nothing else moves it, so it is the same whether or not the state was stored. */
  clock = -Infinity;
  /** Whether anything that is stored has changed since this was made or restored. */
  changed = false;
  private nextSeq = 0;
  /** An event that shares no bit with this affects no run. */
  private mask: ValueMask = 0;
  /** Only the rules with something to remember are linked, in their order. */
  protected firstRule: RuleState | undefined = undefined;
  /** Unset if the group's rules have no aggregates. */
  private readonly aggregates: KeyAggregates | undefined;

  constructor(
    protected readonly group: KeyGroup,
    public key: readonly unknown[],
    stored?: RestoredKey,
  ) {
    const hasAggregates = group.aggregates.all.length > 0;
    this.aggregates = stored?.aggregates ?? (hasAggregates ? new KeyAggregates(group.aggregates) : undefined);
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

  /** Aggregates and suppression need the state until then, even with no runs. */
  get keepUntil(): number {
    let until = this.aggregates ? this.aggregates.expiresAt : -Infinity;
    for (let rule = this.firstRule; rule; rule = rule.next) if (rule.keepUntil > until) until = rule.keepUntil;
    return until;
  }

  /** No deadline before this time gives an alert or a notice, so no timer is needed sooner. `Infinity` if none can. */
  get wakeAt(): number {
    if (this.group.tracer) return this.due;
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

  /** `advance` and `takeCandidates` in one call, for using the engine without the operator. `time` is not before `clock`. */
  take(event: Event, time: number, position: Position, out: Output, generation?: number, isWhole?: boolean): void {
    this.advance(time, out);
    const candidates = this.group.candidatesFor(event);
    if (candidates) this.takeCandidates(candidates, { event, time, position, generation, isWhole }, out);
  }

  /** False if the event can neither start a run nor affect a run or an aggregate. */
  mayBeAffected({ mask, starters }: CandidateRules): boolean {
    return starters.length > 0 || (mask & this.mask) !== 0;
  }

  /**
   * Takes an event. The caller has handled the deadlines up to its time, and has looked it up with
   * `group.candidatesFor`. Returns whether anything changed.
   */
  takeCandidates(candidates: CandidateRules, input: KeyedEvent, out: Output): boolean {
    if (!this.mayBeAffected(candidates)) return false;
    const at = this.eventContext(candidates, input, out, this.group.originOf(input.event, this.key));
    const changed = this.offer(candidates, input, at);
    return (at.raised !== undefined && this.readAlerts(at.raised, at)) || changed;
  }

  /** Handles the deadlines up to `time` in order, each fully before the next. */
  advance(time: number, out: Output): void {
    while (this.due <= time && this.hasRuns) {
      const at = this.keyContext(this.due, out);
      let isHandingOver = false;
      for (let rule = this.firstRule; rule; rule = rule.next) {
        if (dueOf(rule) !== at.time) continue;
        handleDeadline(rule.decoded(), at);
        if (rule.active.heir) isHandingOver = true;
      }
      for (let rule = this.firstRule; isHandingOver && rule; rule = rule.next) {
        if (rule.active.heir && rule.active.endsAt <= at.time) this.passToHeir(rule);
      }
      this.finishChange(at);
    }
  }

  /**
   * Makes the state smaller, with a notice: by the oldest quarter of its runs or, if it has none, by its largest
   * aggregate. False if there is nothing to drop.
   */
  dropOldest(out: Output, reason = "the key's state was too large; its oldest runs were dropped"): boolean {
    const at = this.keyContext(this.clock, out);
    const changed = dropOldestRuns(this.rules(), at, reason) || !!at.aggregates?.dropLargest(at);
    if (changed) this.finishChange(at);
    return changed;
  }

  /**
   * Gives past events, oldest first, to the aggregates alone. A window takes only those that it lacks, so the call can
   * be repeated, and a long history can be given in parts. Returns whether anything changed.
   */
  backfill(events: readonly Pick<KeyedEvent, "event" | "time">[], out: Output, scope = WHOLE_HISTORY): boolean {
    const contexts = events.map(({ event, time }) =>
      this.eventContext(UNINDEXED, { event, time, position: 0 }, out, this.group.originOf(event, this.key)),
    );
    const latest = backfillAggregates(contexts, this.keyContext(this.clock, out), scope);
    if (latest > -Infinity) this.changedAt(Math.max(latest, this.clock));
    return latest > -Infinity;
  }

  /**
   * Forgets one value of one field: the runs and held matches that hold an event with it, and its entries in the
   * aggregates that read the field. Values compare as keys do.
   */
  erase(field: FieldPath, value: unknown, out: Output): Erased {
    const at = this.keyContext(this.clock, out);
    const erased = eraseValue(this.rules(), at, field, value);
    if (erased.runs + erased.aggregateValues > 0) this.finishChange(at);
    return erased;
  }

  encode(): string {
    return encodeKey({ clock: this.clock, nextSeq: this.nextSeq, rules: this.rules(), aggregates: this.aggregates });
  }

  /** Each rule's waiting runs and held matches, and its aggregates as they are at `time`. It changes nothing. */
  inspect(time = this.clock): RuleView[] {
    return viewsOfKey(this.group.rules, this.rules(), this.aggregates, Math.max(time, this.clock));
  }

  /** Gives the event to the aggregates, and then to each rule that has runs here or in which it may start one. */
  private offer({ starters }: CandidateRules, { time, generation, isWhole }: KeyedEvent, at: EventContext): boolean {
    const { aggregates, group } = this;
    let next = 0;
    for (; aggregates && next < starters.length; next++) {
      const starter = starters[next];
      if (!starter.isAggregate) break;
      // An event that arrived before the aggregate was published is left out: its fields may have been dropped, and the
      // events around it skipped.
      if (generation === undefined || generation >= starter.epoch) aggregates.take(starter, at);
    }
    group.tracer?.received?.(at);

    let changed = false;
    let before: RuleState | undefined;
    let rule = this.firstRule;
    // Both lists are in the rules' order, so one pass pairs them.
    for (; next < starters.length; next++) {
      const starter = starters[next];
      if (starter.isAggregate || !starter.startsAt(time, generation, isWhole)) continue;
      for (; rule && rule.active.order < starter.order; before = rule, rule = rule.next) {
        if (offerToRule(rule, at, false)) changed = true;
      }
      if (rule?.active === starter) {
        if (offerToRule(rule, at, true)) changed = true;
        before = rule;
        rule = rule.next;
      } else if (starter.mayStart(at)) {
        const state = new RuleState(starter);
        if (!takeEvent(state, at, true)) continue;
        before = this.insertAfter(before, state);
        changed = true;
      }
    }
    for (; rule; rule = rule.next) if (offerToRule(rule, at, false)) changed = true;
    if (changed) this.nextSeq++;
    else if (!aggregates?.changed) return false;
    this.changedAt(time);
    return true;
  }

  /** Gives the matches that were just raised to the steps and aggregates with `from: alerts`, in the order of rule ids. */
  private readAlerts(alerts: Alert[], { time, out }: KeyContext): boolean {
    let changed = false;
    for (const alert of alerts.sort((a, b) => (a.ruleId < b.ruleId ? -1 : a.ruleId > b.ruleId ? 1 : 0))) {
      const input = { event: { ...alert, [SOURCE_FIELD]: ALERTS_SOURCE }, time, position: alert.id };
      const candidates = this.group.candidatesFor(input.event);
      if (!candidates) continue;
      const at = this.eventContext(candidates, input, out, { isAlert: true, tenant: alert.tenant });
      if (this.offer(candidates, input, at)) changed = true;
    }
    return changed;
  }

  private eventContext(
    { mask, fitted }: typeof UNINDEXED,
    { event, time, position }: KeyedEvent,
    out: Output,
    origin: EventOrigin | undefined,
  ): EventContext {
    const { key, aggregates, group } = this;
    const { lists } = group;
    const raised = group.readsAlerts ? [] : undefined;
    const buffered = new BufferedEvent(this.nextSeq, time, position, event);
    const id = ++lastEventId;
    return {
      key,
      time,
      out,
      lists,
      aggregates,
      raised,
      work: 0,
      alertCost: 0,
      id,
      event,
      origin,
      mask,
      fitted,
      buffered,
    };
  }

  private keyContext(time: number, out: Output): KeyContext {
    const { key, aggregates, group } = this;
    const raised = group.readsAlerts ? [] : undefined;
    return { key, time, out, lists: group.lists, aggregates, raised, work: 0, alertCost: 0 };
  }

  private finishChange(at: KeyContext): void {
    this.changedAt(at.time);
    if (at.raised) this.readAlerts(at.raised, at);
  }

  /** Moves a replaced version's runs to the version that inherits them. They are encoded and decoded on the way. */
  private passToHeir(old: RuleState): void {
    const active = old.active.heir!;
    const rules = this.rules().filter((rule) => rule !== old);
    let heir = rules.find((rule) => rule.active === active);
    if (!heir) rules.push((heir = new RuleState(active)));
    StoredRule.of(old).decodeInto(heir.decoded());
    rules.sort((a, b) => a.active.order - b.active.order).forEach((rule, index) => (rule.next = rules[index + 1]));
    this.firstRule = rules[0];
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
    if (this.aggregates) this.aggregates.changed = false;
    this.summarize(time);
  }

  /** Forgets the rules with nothing left to remember, and brings `due` and `mask` up to date from the others. */
  private summarize(now: number): void {
    let due = Infinity;
    let mask = 0;
    let before: RuleState | undefined;
    for (let rule = this.firstRule; rule; rule = rule.next) {
      if (rule.due < Infinity || rule.keepUntil > now) {
        due = Math.min(due, dueOf(rule));
        mask |= rule.mask;
        before = rule;
      } else if (before) before.next = rule.next;
      else this.firstRule = rule.next;
    }
    this.due = due;
    this.mask = mask;
  }
}

/** Runs that are still text are decoded only for an event that may fit one of their rule's conditions. */
function offerToRule(rule: RuleState, at: EventContext, mayStart: boolean): boolean {
  if (!mayStart && (rule.mask & at.mask) === 0) return false;
  if (rule.stored && !rule.active.concerns(at.event)) return false;
  return takeEvent(rule.decoded(), at, mayStart);
}
