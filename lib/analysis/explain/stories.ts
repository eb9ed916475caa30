/** Traces one rule, and keeps a story for each list of events that its runs took: all that became of those runs. */
import { keyText } from "../../engine/key";
import type { NfaState } from "../../engine/nfa/automaton";
import { type EventContext, isAtEvent, type KeyContext } from "../../engine/nfa/context";
import type { SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Disposition, Ending, Tracer } from "../../engine/nfa/tracer";
import type { Position } from "../../engine/output/alert";
import type { Rule } from "../../rule/model/rule";
import { type Readings, readingsAt, type Timelines } from "./timeline";

/** How a run stopped, as the engine told it. `position` is that of the event at which it did, if at one. */
export type Stop = { readonly time: number; readonly position?: Position } & (
  | { readonly ending: Ending; readonly nfaState: NfaState | undefined }
  | {
      readonly disposition: Disposition;
      readonly kind: "match" | "timeout";
      readonly completedAt: number;
      /** What `having` saw, if it refused the match. */
      readonly readings?: Readings;
      /** When the warm-up ends, if it held the alert back. */
      readonly warmAt?: number;
    }
);

/** All that became of one list of taken events. */
export interface Story {
  readonly rule: Rule;
  readonly key: readonly unknown[];
  readonly history: SharedBufferNode;
  readonly stops: readonly Stop[];
  /** Found when first needed, since it takes a search. */
  nearness?: number;
}

/** What is to be explained. */
export interface TraceFocus {
  /** Only the runs that overlap this time. */
  readonly from?: number;
  readonly to?: number;
  /** Only the runs of this key. An event can belong to other keys as well. */
  readonly key?: readonly unknown[];
  /** The runs that took any of these events are kept, however many others there are. */
  readonly subject?: ReadonlySet<Position>;
}

/** Of each kind, alerts and misses, so that a long history takes bounded memory. */
const STORIES_KEPT = 1_000;

/** Listens to the engine, and keeps the stories most worth telling. */
export class Stories implements Tracer {
  runs = 0;
  alerts = 0;
  /** The steps under which each event was taken. */
  readonly steps = new Map<Position, string[]>();
  /** The events that started a run, each with its place among them. */
  readonly starts = new Map<Position, number>();
  /** The keys that raised a match, as text. */
  readonly matchedKeys = new Set<string>();
  /** The stories of the runs that took an event of the focus's subject. */
  readonly ofSubject = new Map<SharedBufferNode, Story>();
  private kept = new Map<SharedBufferNode, Story>();
  private readonly seen = new WeakSet<SharedBufferNode>();
  /** The histories of which all that is known so far is that `having` refused them. */
  private readonly refused = new WeakSet<SharedBufferNode>();
  private readonly completions = new WeakMap<SharedBufferNode, number>();
  private readonly withSubject = new WeakSet<SharedBufferNode>();
  private readonly matched = new Set<Position>();
  private readonly key: string | undefined;

  constructor(
    /** The other rules run only to raise the alerts that this one reads. */
    private readonly ruleId: string,
    private readonly focus: TraceFocus,
    private readonly timelines: Timelines,
    /** Decides which of the misses that got equally far are kept, and comes first. */
    private readonly nearnessOf: (story: Story) => number,
  ) {
    this.key = focus.key && keyText(focus.key);
  }

  received(at: EventContext): void {
    if (this.isOfKey(at)) this.timelines.record(at);
  }

  took(rule: Rule, at: KeyContext, history: SharedBufferNode, previous?: SharedBufferNode): void {
    if (!this.isInFocus(rule, at)) return;
    const { buffered, stepNode, first } = history;
    if (!this.starts.has(first.position)) this.starts.set(first.position, this.starts.size + 1);
    if (this.focus.subject?.has(buffered.position) || (previous && this.withSubject.has(previous)))
      this.withSubject.add(history);
    if (previous) this.forgetIfOnlyRefused(previous);
    const steps = this.steps.get(buffered.position);
    if (!steps) this.steps.set(buffered.position, [stepNode.step.name]);
    else if (!steps.includes(stepNode.step.name)) steps.push(stepNode.step.name);
  }

  completed(rule: Rule, at: KeyContext, history: SharedBufferNode): void {
    // An event that also fits a guard is taken only to complete the match, and the engine does not call `took` for it.
    this.took(rule, at, history);
    const { subject } = this.focus;
    if (subject && history.list().some(({ buffered }) => subject.has(buffered.position))) this.withSubject.add(history);
    this.completions.set(history, at.time);
  }

  ended(
    rule: Rule,
    at: KeyContext,
    history: SharedBufferNode | undefined,
    nfaState: NfaState | undefined,
    ending: Ending,
  ): void {
    // A match of a closing loop discards the run that would have repeated the loop, which is not worth telling.
    if (!history || (ending.cause === "discarded" && ending.by === history) || !this.isInFocus(rule, at)) return;
    this.add(rule, at, history, { ...placeOf(at), ending, nfaState });
  }

  settled(
    rule: Rule,
    at: KeyContext,
    history: SharedBufferNode,
    kind: "match" | "timeout",
    disposition: Disposition,
  ): void {
    if (!this.isInFocus(rule, at)) return;
    if (disposition === "alerted") {
      this.alerts++;
      if (kind === "match") this.matchedKeys.add(keyText(at.key));
      if (kind === "match") for (const { buffered } of history.list()) this.matched.add(buffered.position);
    }
    const completedAt = (kind === "match" ? this.completions.get(history) : undefined) ?? at.time;
    const readings = disposition === "having" ? readingsAt(at) : undefined;
    const warmAt = disposition === "warmUp" ? at.aggregates!.set.warmAt(rule) : undefined;
    this.add(rule, at, history, { ...placeOf(at), disposition, kind, completedAt, readings, warmAt });
  }

  /** The matches that went out, earliest first, and the other stories, furthest and then nearest first. */
  sorted(): { matches: Story[]; misses: Story[]; leftovers: Story[] } {
    const all = [...this.kept.values()];
    const others = all.filter((story) => !isMatch(story)).sort((a, b) => compareProgress(b, a));
    // A run that a match discarded, or that ended with one of a match's events, is not a miss.
    // Nor, in a search of all keys, is the run of a key that matched.
    const isLeftover = ({ key, history, stops }: Story): boolean =>
      (this.key === undefined && this.matchedKeys.has(keyText(key))) ||
      this.matched.has(history.buffered.position) ||
      stops.some((stop) => "ending" in stop && stop.ending.cause === "discarded");
    return {
      matches: all.filter(isMatch),
      misses: others
        .filter((story) => !isLeftover(story))
        .sort((a, b) => compareProgress(b, a) || this.nearness(b) - this.nearness(a)),
      leftovers: others.filter(isLeftover),
    };
  }

  private isOfKey({ key }: KeyContext): boolean {
    return this.key === undefined || keyText(key) === this.key;
  }

  private isInFocus(rule: Rule, at: KeyContext): boolean {
    return rule.id === this.ruleId && this.isOfKey(at);
  }

  private nearness(story: Story): number {
    return (story.nearness ??= this.nearnessOf(story));
  }

  /** `having` refuses a closing loop at each event until it holds. That is one run, and only its last refusal is told. */
  private forgetIfOnlyRefused(history: SharedBufferNode): void {
    if (!this.refused.delete(history)) return;
    this.runs--;
    this.seen.delete(history);
    this.kept.delete(history);
    if (!this.focus.subject?.has(history.buffered.position)) this.ofSubject.delete(history);
  }

  private add(rule: Rule, at: KeyContext, history: SharedBufferNode, stop: Stop): void {
    const isNew = !this.seen.has(history);
    if (isNew && "disposition" in stop && stop.disposition === "having") this.refused.add(history);
    else this.refused.delete(history);
    if (isNew) this.runs++;
    this.seen.add(history);
    const { from = -Infinity, to = Infinity } = this.focus;
    if (at.time < from || history.first.time > to) return;
    const earlier = this.kept.get(history) ?? this.ofSubject.get(history);
    const story = { rule, key: at.key, history, stops: [...(earlier?.stops ?? []), stop] };
    this.kept.set(history, story);
    if (this.withSubject.has(history)) this.ofSubject.set(history, story);
    if (this.kept.size > 8 * STORIES_KEPT) this.prune();
  }

  private prune(): void {
    const kept = Object.values(this.sorted()).flatMap((stories) => stories.slice(0, STORIES_KEPT));
    this.kept = new Map(kept.map((story) => [story.history, story]));
  }
}

function placeOf(at: KeyContext): { time: number; position?: Position } {
  return { time: at.time, position: isAtEvent(at) ? at.buffered.position : undefined };
}

function isMatch({ stops }: Story): boolean {
  return stops.some((stop) => "disposition" in stop && stop.kind === "match" && stop.disposition === "alerted");
}

/** Positive if `a` got further: it completed, or reached a later step, or took more events. */
export function compareProgress(a: Story, b: Story): number {
  const [x, y] = [a.history, b.history];
  const byStep = x.stepNode.counted === y.stepNode.counted ? 0 : x.stepNode.index - y.stepNode.index;
  return completion(a) - completion(b) || byStep || x.length - y.length;
}

function completion({ stops }: Story): number {
  const stop = stops.find((stop) => "disposition" in stop && stop.kind === "match");
  return stop && "disposition" in stop ? (stop.disposition === "having" ? 1 : 2) : 0;
}
