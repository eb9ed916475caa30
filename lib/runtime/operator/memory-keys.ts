import type { FieldPath } from "../../core/event";
import type { CandidateRules } from "../../engine/index/posting-list";
import { keyText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import type { Output } from "../../engine/output/alert";
import type { KeyedState } from "./keyed-state";
import { type InputEvent, type KeyVisitor, type Operator, watermarkAfter } from "./operator";
import { TimerQueue } from "./timer-queue";

/** Idle keys are forgotten whenever the number of keys has doubled, and grown by at least this much. */
const SPARE_KEYS = 1_000;
/** A deployment holds keys to the size limit at the end of each batch, which has this many events by default. */
const EVENTS_PER_SIZE_CHECK = 1_000;
/** At one time, deadlines go before events. So keys number their deadlines from far below any event's serial. */
const FIRST_KEY_SERIAL = -(2 ** 30);

/** Runs the operator with every key in memory, and all their timers in one queue. */
export class MemoryKeys implements KeyVisitor {
  private readonly keys = new Map<KeyGroup, Map<string, KeyedState>>();
  private readonly timers = new TimerQueue<KeyedState>();
  /** The keys that have had an event since their sizes were last checked. */
  private readonly unmeasured = new Set<KeyedState>();
  /**
   * With no disorder allowed, the watermark is at each event's time and every earlier timer has fired. So the event is
   * neither late for its key nor has to wait, and `Operator.accept`, which tests for both, is skipped for speed.
   */
  private readonly takesAtOnce: boolean;
  private size = 0;
  private sweepAtSize = SPARE_KEYS;
  private events = 0;
  private timersSet = 0;

  constructor(
    private readonly operator: Operator,
    private readonly out: Output,
  ) {
    this.takesAtOnce = operator.settings.inEventTime && operator.settings.maxOutOfOrder === 0;
    for (const group of operator.rules.groups) this.keys.set(group, new Map());
  }

  /** Takes an event, and moves the watermark to `maxOutOfOrder` before it. */
  push(input: InputEvent): void {
    const { operator, out } = this;
    if (operator.reportIfLate(input, out)) return;
    this.advanceTo(watermarkAfter(input.time, operator.settings.maxOutOfOrder));
    operator.route(input, this);
    if (operator.settings.limitsState && ++this.events % EVENTS_PER_SIZE_CHECK === 0) this.checkSizes();
    if (this.size > this.sweepAtSize) this.forgetIdleKeys();
  }

  /** Moves the watermark on, and handles the deadlines and waiting events of all keys in the order of their times. */
  advanceTo(watermark: number): void {
    const { operator, timers } = this;
    if (watermark > operator.watermark) operator.watermark = watermark;
    while (timers.firstTime <= watermark && timers.first) {
      const key = timers.first;
      if (key.timerAt === key.queuedAt) operator.step(key, this.out);
      this.schedule(key);
    }
  }

  /** Holds each key that has changed to the size limit. */
  checkSizes(): void {
    for (const key of this.unmeasured) {
      if (key.changed) key.serialize(this.out);
      key.changed = false;
      this.schedule(key);
    }
    this.unmeasured.clear();
  }

  /** The keys that hold runs, aggregates or suppression at the watermark: all of them, or those with these values. */
  live(values?: readonly unknown[]): KeyedState[] {
    const { watermark } = this.operator;
    const all = [...this.keys.values()].flatMap((keys) =>
      values ? (keys.get(keyText(values)) ?? []) : [...keys.values()],
    );
    // Deadlines that give no output have no timer, so they may not have been handled yet.
    for (const key of all) key.advance(watermark, this.out);
    return all.filter(({ state }) => state.hasRuns || state.expiresAt > watermark);
  }

  rejectKey({ position, event }: InputEvent, reason: string): void {
    this.out.notice({ kind: "rejected", reason, record: { position, event } });
  }

  visitKey(
    group: KeyGroup,
    text: string,
    fields: readonly FieldPath[],
    input: InputEvent,
    candidates: CandidateRules,
  ): void {
    const { operator } = this;
    const keys = this.keys.get(group)!;
    const known = keys.get(text);
    if (!known && this.takesAtOnce && candidates.starters.length === 0) return;
    const key = known ?? operator.createKey(group, text, fields, input);
    if (!this.takesAtOnce) operator.accept(key, input, this.out, candidates);
    else if (!key.take(input, this.out, candidates)) return;
    if (!known) {
      if (!key.changed) return;
      keys.set(text, key);
      this.size++;
    }
    // A timer that is queued too early costs one visit, which is less than moving it at every event.
    if (key.timerAt < key.queuedAt || key.waiting) this.schedule(key);
    if (operator.settings.limitsState) this.unmeasured.add(key);
  }

  private schedule(key: KeyedState): void {
    key.queuedAt = key.timerAt;
    if (key.timerAt === Infinity) return void (key.place >= 0 && this.timers.remove(key));
    key.serial = key.isEventNext ? key.waiting!.events[0].serial : FIRST_KEY_SERIAL + this.timersSet++;
    this.timers.set(key);
  }

  private forgetIdleKeys(): void {
    const { watermark } = this.operator;
    for (const keys of this.keys.values()) {
      for (const key of keys.values()) {
        if (key.expiresAt > watermark) continue;
        keys.delete(key.text);
        this.schedule(key);
        this.size--;
      }
    }
    this.sweepAtSize = 2 * this.size + SPARE_KEYS;
  }
}
