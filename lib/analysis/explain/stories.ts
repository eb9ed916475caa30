import type { Position } from "../../engine/output/alert";
import type { NfaState } from "../../engine/nfa/automaton";
import type { EventContext, KeyContext } from "../../engine/nfa/context";
import type { SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Ending, Disposition, Tracer } from "../../engine/nfa/tracer";
import type { Rule } from "../../rule/model/rule";

/** How a run stopped, as the engine told it. `position` is that of the event at which it did, if at one. */
export type Stop = { readonly time: number; readonly position?: Position } & (
  | { readonly ending: Ending; readonly nfaState: NfaState | undefined }
  | { readonly fate: Disposition; readonly kind: "match" | "timeout"; readonly completedAt: number }
);

/** All that became of one list of taken events. */
export interface Story {
  readonly rule: Rule;
  readonly key: readonly unknown[];
  readonly taken: SharedBufferNode;
  readonly stops: readonly Stop[];
  /** Found when first needed, since it takes a search. */
  nearness?: number;
}

/** Only runs that overlap this time are of interest. */
export interface Period {
  readonly from?: number;
  readonly to?: number;
}

/** Of each kind, alerts and misses, so that a long history takes bounded memory. */
const STORIES_KEPT = 1_000;

/** Listens to the engine, and keeps the stories most worth telling. */
export class Stories implements Tracer {
  runs = 0;
  alerts = 0;
  /** The steps under which each event was taken. */
  readonly steps = new Map<Position, string[]>();
  private kept = new Map<SharedBufferNode, Story>();
  private readonly seen = new WeakSet<SharedBufferNode>();
  /** Those of which all that is known is that `having` refused them. */
  private readonly refused = new WeakSet<SharedBufferNode>();
  private readonly completions = new WeakMap<SharedBufferNode, number>();
  private readonly matched = new Set<Position>();

  constructor(
    private readonly period: Period,
    /** Decides which of the misses that got equally far are kept, and comes first. */
    private readonly nearnessOf: (story: Story) => number,
  ) {}

  took(_rule: Rule, _at: KeyContext, { buffered, stepNode, previous }: SharedBufferNode): void {
    if (previous) this.outgrow(previous);
    const steps = this.steps.get(buffered.position);
    if (!steps) this.steps.set(buffered.position, [stepNode.step.name]);
    else if (!steps.includes(stepNode.step.name)) steps.push(stepNode.step.name);
  }

  completed(rule: Rule, at: KeyContext, taken: SharedBufferNode): void {
    // An event that fits a guard too is taken only to complete the match, and `took` does not hear of it.
    this.took(rule, at, taken);
    this.completions.set(taken, at.time);
  }

  ended(
    rule: Rule,
    at: KeyContext,
    taken: SharedBufferNode | undefined,
    nfaState: NfaState | undefined,
    ending: Ending,
  ): void {
    // A closing loop would go on, were it not for its own match.
    if (!taken || (ending.cause === "discarded" && ending.by === taken)) return;
    this.add(rule, at, taken, { ...placeOf(at), ending, nfaState });
  }

  settled(rule: Rule, at: KeyContext, taken: SharedBufferNode, kind: "match" | "timeout", fate: Disposition): void {
    if (fate === "alerted") this.alerts++;
    if (fate === "alerted" && kind === "match")
      for (const { buffered } of taken.list()) this.matched.add(buffered.position);
    const completedAt = (kind === "match" ? this.completions.get(taken) : undefined) ?? at.time;
    this.add(rule, at, taken, { ...placeOf(at), fate, kind, completedAt });
  }

  /** The matches that went out, earliest first, and the other stories, furthest and then nearest first. */
  sorted(): { matches: Story[]; misses: Story[]; leftovers: Story[] } {
    const all = [...this.kept.values()];
    const others = all.filter((story) => !isMatch(story)).sort((a, b) => compareProgress(b, a));
    // What a match has explained is no miss: the runs that it discarded, and those that ended with its events.
    const isLeftover = ({ taken, stops }: Story): boolean =>
      this.matched.has(taken.buffered.position) ||
      stops.some((stop) => "ending" in stop && stop.ending.cause === "discarded");
    return {
      matches: all.filter(isMatch),
      misses: others
        .filter((story) => !isLeftover(story))
        .sort((a, b) => compareProgress(b, a) || this.nearness(b) - this.nearness(a)),
      leftovers: others.filter(isLeftover),
    };
  }

  private nearness(story: Story): number {
    return (story.nearness ??= this.nearnessOf(story));
  }

  /** `having` refuses a loop at each event until it holds. That is one run, told where it stopped. */
  private outgrow(taken: SharedBufferNode): void {
    if (!this.refused.delete(taken)) return;
    this.runs--;
    this.seen.delete(taken);
    this.kept.delete(taken);
  }

  private add(rule: Rule, at: KeyContext, taken: SharedBufferNode, stop: Stop): void {
    if (!this.seen.has(taken) && "fate" in stop && stop.fate === "having") this.refused.add(taken);
    else this.refused.delete(taken);
    if (!this.seen.has(taken)) this.runs++;
    this.seen.add(taken);
    const { from = -Infinity, to = Infinity } = this.period;
    if (at.time < from || taken.first.time > to) return;
    const story = this.kept.get(taken);
    this.kept.set(taken, { rule, key: at.key, taken, stops: [...(story?.stops ?? []), stop] });
    if (this.kept.size > 8 * STORIES_KEPT) this.prune();
  }

  private prune(): void {
    const kept = Object.values(this.sorted()).flatMap((stories) => stories.slice(0, STORIES_KEPT));
    this.kept = new Map(kept.map((story) => [story.taken, story]));
  }
}

function placeOf(at: KeyContext): { time: number; position?: Position } {
  return { time: at.time, position: (at as Partial<EventContext>).buffered?.position };
}

function isMatch({ stops }: Story): boolean {
  return stops.some((stop) => "fate" in stop && stop.kind === "match" && stop.fate === "alerted");
}

/** Positive if `a` got further: it completed, or reached a later step, or took more events. */
function compareProgress(a: Story, b: Story): number {
  return (
    completion(a) - completion(b) || a.taken.stepNode.index - b.taken.stepNode.index || a.taken.length - b.taken.length
  );
}

function completion({ stops }: Story): number {
  const stop = stops.find((stop) => "fate" in stop && stop.kind === "match");
  return stop && "fate" in stop ? (stop.fate === "having" ? 1 : 2) : 0;
}
