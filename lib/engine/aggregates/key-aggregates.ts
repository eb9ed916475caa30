/**
 * One key's aggregates. An aggregate is a figure over the key's recent events, whatever runs there are.
 *
 * Each event goes to the aggregates before it goes to the runs. For each aggregate that it fits, its value is added to
 * that aggregate's window (`window.ts`). A result is worked out only when an expression reads it, after removing what
 * the window has passed by then. So an aggregate needs no timer, and its state simply expires.
 *
 * As text, the aggregates are one line of fields with tabs between: the format, their tags, and two fields for each
 * (`codec.ts`). What is the same for all keys comes first, so that many keys compress well together. A window stays
 * text until it is needed.
 */
import type { Value } from "../../expression/values/value";
import type { Rule } from "../../rule/model/rule";
import { type EventContext, isAtEvent, type KeyContext } from "../nfa/context";
import { NOTICE_INTERVAL, overflowNotice } from "../state/limits";
import type { ActiveAggregate, AggregateSet } from "./aggregate-set";
import { decodeWindow, encodeWindow, FieldReader, writeNumber, writeSigned } from "./codec";
import { mergeHistory } from "./merge-history";
import { createWindow, type Window, WindowEntry } from "./window";

export const AGGREGATES_FORMAT = "2\t";

/** One aggregate's state, as a window or still as text. It has at least one entry. */
class AggregateState {
  /** For an aggregate that is read from before the current event: that result, and the event's id. */
  resultBefore: Value = undefined;
  eventId = 0;

  constructor(
    readonly aggregate: ActiveAggregate,
    private content: Window | { readonly lastTime: number; readonly gaps: string; readonly values: string },
  ) {}

  get window(): Window {
    const { content } = this;
    if (!("gaps" in content)) return content;
    return (this.content = decodeWindow(this.aggregate.definition, content.lastTime, content.gaps, content.values));
  }

  get lastTime(): number {
    return "gaps" in this.content ? this.content.lastTime : this.content.last!.time;
  }

  get expiresAt(): number {
    return this.lastTime + this.aggregate.definition.window;
  }

  encode(): { readonly gaps: string; readonly values: string } {
    return "gaps" in this.content ? this.content : encodeWindow(this.content, this.aggregate.definition);
  }
}

export class KeyAggregates {
  /** Whether an entry has come or gone. The key's state reads and clears this. */
  changed = false;
  private readonly states = new Map<ActiveAggregate, AggregateState>();

  constructor(readonly set: AggregateSet) {}

  /** From this time on, every window is empty. */
  get expiresAt(): number {
    let last = -Infinity;
    for (const state of this.states.values()) last = Math.max(last, state.expiresAt);
    return last;
  }

  /** Adds the event to the aggregate's window, if it fits and has a value. */
  take(aggregate: ActiveAggregate, at: EventContext): void {
    const input = aggregate.check.mayFit(at) ? aggregate.inputOf(at.event, at) : undefined;
    if (input === undefined) return;
    let state = this.stateAt(aggregate, at.time);
    if (!state) this.states.set(aggregate, (state = new AggregateState(aggregate, createWindow(aggregate.definition))));
    const { window } = state;
    if (aggregate.readsBefore) {
      state.resultBefore = window.result(input);
      state.eventId = at.id;
    }
    const time = Math.max(Math.floor(at.time), window.last?.time ?? -Infinity);
    window.add(new WindowEntry(time, input));
    this.set.noteEvent(aggregate, time);
    this.changed = true;
    if (window.dropped > 0 && time >= (window.noticeTime ?? -Infinity) + NOTICE_INTERVAL) {
      at.out.notice(overflowNotice(aggregate.rule, at.key, aggregate.overflowReason, window.dropped));
      window.noticeTime = time;
      window.dropped = 0;
    }
  }

  /** The value of one of a rule's aggregates at this event or deadline; `undefined` if it is unknown. */
  read(rule: Rule, name: string, at: KeyContext): Value {
    const aggregate = this.set.of(rule)?.get(name);
    return aggregate && this.resultOf(aggregate, at);
  }

  resultOf(aggregate: ActiveAggregate, at: KeyContext): Value {
    const { definition } = aggregate;
    const state = this.stateAt(aggregate, at.time);
    let current: Value;
    if (aggregate.readsBefore && isAtEvent(at)) {
      if (state?.eventId === at.id) return state.resultBefore;
      // An event that the aggregate does not take can still ask whether its value has been seen.
      if (definition.function === "seenBefore") current = aggregate.inputOf(at.event, at);
    }
    return (state?.window ?? createWindow(definition)).result(current);
  }

  /** The window of each aggregate that has state. */
  windows(): [ActiveAggregate, Window][] {
    return [...this.states].map(([aggregate, { window }]) => [aggregate, window]);
  }

  /** Adds those of the past entries, oldest first, that the window lacks at `now`. Returns whether it changed. */
  addHistory(aggregate: ActiveAggregate, history: readonly WindowEntry[], now: number): boolean {
    const { definition } = aggregate;
    const inWindow = history.filter(({ time }) => time > now - definition.window);
    if (inWindow.length === 0) return false;
    const { changed } = this;
    const state = this.states.get(aggregate);
    const textOf = (of: AggregateState | undefined): string => {
      const { gaps, values } = of?.encode() ?? {};
      return `${of?.lastTime}\t${gaps}\t${values}`;
    };
    const before = textOf(state);
    this.rebuild(aggregate, mergeHistory(definition, state?.window.entries() ?? [], inWindow));
    const isDifferent = textOf(this.states.get(aggregate)) !== before;
    this.changed = changed || isDifferent;
    return isDifferent;
  }

  /** Replaces an aggregate's entries. With none, its state is gone. */
  rebuild(aggregate: ActiveAggregate, entries: readonly WindowEntry[]): void {
    const old = this.states.get(aggregate)?.window;
    const window = createWindow(aggregate.definition);
    for (const entry of entries) window.add(entry);
    window.noticeTime = old?.noticeTime;
    window.dropped = old?.dropped ?? 0;
    if (window.size > 0) this.states.set(aggregate, new AggregateState(aggregate, window));
    else this.states.delete(aggregate);
    this.changed = true;
  }

  /** Empties the aggregate that takes the most room, with a notice. False if there is none. */
  dropLargest({ key, out }: KeyContext): boolean {
    const sizes = [...this.states.values()].map((state) => ({
      state,
      size: Object.values(state.encode()).join().length,
    }));
    if (sizes.length === 0) return false;
    const { aggregate, window } = sizes.reduce((a, b) => (b.size > a.size ? b : a)).state;
    const reason = `the key's state was too large; the aggregate ${aggregate.definition.name} starts again empty`;
    out.notice(overflowNotice(aggregate.rule, key, reason, window.size));
    this.rebuild(aggregate, []);
    return true;
  }

  /** Empty if no window has anything left at `clock`, which is not before any entry. */
  encode(clock: number): string {
    const live = [...this.states.values()].filter(({ expiresAt }) => expiresAt > clock);
    if (live.length === 0) return "";
    live.sort((a, b) => a.aggregate.order - b.aggregate.order);
    const base = Math.floor(clock);
    let previous = "";
    const fields = live.map((state) => {
      const { gaps, values } = state.encode();
      const times = writeNumber(base - state.lastTime) + gaps;
      // Aggregates over the same events have the same times, which are then written once.
      const field = `${times === previous ? "" : times}\t${values}`;
      previous = times;
      return field;
    });
    return `${AGGREGATES_FORMAT}${live.map(({ aggregate }) => aggregate.tag).join()}\t${writeSigned(base)}${fields.join("\t")}`;
  }

  /** Reads what `encode` wrote, and leaves out the state of aggregates that are no longer in use. */
  decode(line: string): { clock: number; droppedSome: boolean } {
    const [, names, ...fields] = line.split("\t");
    const tags = names.split(",");
    if (fields.length !== 2 * tags.length) {
      throw new Error(`the stored aggregates have ${fields.length} fields, and should have ${2 * tags.length}`);
    }
    const first = new FieldReader(fields[0]);
    const clock = first.signed();
    let times = first.rest;
    tags.forEach((tag, index) => {
      if (index > 0) times = fields[2 * index] || times;
      const aggregate = this.set.byTag.get(tag);
      if (!aggregate) return;
      const reader = new FieldReader(times);
      const content = { lastTime: clock - reader.number(), gaps: reader.rest, values: fields[2 * index + 1] };
      this.states.set(aggregate, new AggregateState(aggregate, content));
    });
    return { clock, droppedSome: this.states.size < tags.length };
  }

  /**
   * The aggregate's state with what has left its window removed; `undefined` if nothing remains. A removal counts as a
   * change, since the next event could otherwise find other entries in memory than in the store.
   */
  private stateAt(aggregate: ActiveAggregate, time: number): AggregateState | undefined {
    const state = this.states.get(aggregate);
    if (state && state.expiresAt <= time) {
      this.states.delete(aggregate);
      this.changed = true;
      return undefined;
    }
    if (state?.window.evict(time)) this.changed = true;
    return state;
  }
}
