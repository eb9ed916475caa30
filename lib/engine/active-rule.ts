import type { Event } from "../core/event";
import type { Condition, Rule } from "../rule/model/rule";
import { type Automaton, automatonOf, type NfaState } from "./nfa/automaton";
import type { DeployedRule } from "./deployed-rule";
import { type Projection, projectionsOf } from "./state/keep";
import type { EventContext } from "./nfa/context";
import type { SharedBufferNode } from "./nfa/shared-buffer";
import type { Tracer } from "./nfa/tracer";

type Lists = { get(name: string, tenant: string | undefined): unknown };

export const DEFAULT_MAX_RUN_AGE = 30 * 86_400_000;

export interface EngineSettings {
  /** Whether to report timeouts for the rules that do not say. */
  readonly timeouts?: boolean;
  /** When a run that no window limits ends, from its first event. */
  readonly maxRunAge?: number;
  readonly tracer?: Tracer;
  /** The lists that `inList` and `lookup` read. */
  readonly lists?: Lists;
  /**
   * For each aggregate's definition, the generation since which it has been in use without a break. State that was
   * stored under another epoch has missed events, and is dropped.
   */
  readonly aggregateEpochs?: Readonly<Record<string, number>>;
  /**
   * The event time of each aggregate's first event over all keys, from which `warmUp` counts. The engine names the
   * entries, reads them and lowers them; the caller stores them.
   */
  readonly aggregateStarts?: Map<string, number>;
}

/** A deployed rule, compiled and joined with the settings that it runs under. */
export class ActiveRule {
  readonly identity: string;
  readonly rule: Rule;
  readonly automaton: Automaton;
  readonly timeouts: boolean | "furthest";
  readonly maxRunAge: number;
  readonly tracer: Tracer | undefined;
  /** When another version takes over and this one's runs end. */
  readonly endsAt: number;
  /** The fields to store and to report; `undefined` for all. */
  readonly stored: Projection | undefined;
  readonly reported: Projection | undefined;
  /** An event that fits none of these affects no run, unless the automaton feels every event. */
  readonly conditions: readonly Condition[];
  readonly inherits: readonly string[];
  /** Which of its runs give an alert or a notice when their time is up. */
  readonly outputAtDeadline: "none" | "some" | "all";
  /** The longest that a run can outlive its last event. */
  readonly longestLife: number;
  private readonly generation: number;
  private readonly retiredIn: number;
  private readonly isSingleEvent: boolean;
  private readonly from: number;
  private readonly until: number;
  private readonly span: number;

  constructor(
    deployed: DeployedRule,
    /** Alerts of one moment come in this order. */
    readonly order: number,
    settings: EngineSettings,
  ) {
    const { rule } = deployed;
    this.identity = deployed.identity;
    this.rule = rule;
    this.generation = deployed.generation ?? 0;
    this.retiredIn = deployed.retiredIn ?? 0;
    this.automaton = automatonOf(rule);
    this.isSingleEvent =
      rule.options.onUpdate !== "drain" &&
      this.automaton.stepNodes.every(({ transitions }) => transitions.every(({ nfaState }) => !nfaState));
    this.timeouts = rule.options.timeouts ?? settings.timeouts ?? false;
    this.maxRunAge = settings.maxRunAge ?? DEFAULT_MAX_RUN_AGE;
    this.tracer = settings.tracer;
    this.from = deployed.from ?? -Infinity;
    this.until = deployed.until ?? Infinity;
    this.endsAt = deployed.drains ? Infinity : this.until;
    this.span = rule.window?.type === "FIRST_AND_LAST" ? rule.window.size : Infinity;
    this.conditions = this.automaton.conditions;
    ({ stored: this.stored, reported: this.reported } = projectionsOf(rule, this.conditions));
    this.inherits = deployed.inherits ?? [];
    const { waitingStates } = this.automaton;
    const loud = waitingStates.filter((nfaState) => this.givesOutputAtDeadline(nfaState)).length;
    this.outputAtDeadline = loud === 0 ? "none" : loud < waitingStates.length ? "some" : "all";
    this.longestLife = waitingStates.reduce((longest, nfaState) => Math.max(longest, this.lifeIn(nfaState)), 0);
  }

  /** Whether the end of a run's time in this state is a match, a reported timeout or a notice, or is being traced. */
  givesOutputAtDeadline(nfaState: NfaState): boolean {
    return this.timeouts !== false || !!this.tracer || nfaState.completesWhenTimeIsUp || !this.hasWindow(nfaState);
  }

  private lifeIn(nfaState: NfaState): number {
    return this.hasWindow(nfaState) ? Math.min(this.span, nfaState.limit) : this.maxRunAge;
  }

  /**
   * An event that waited since an earlier `generation` starts no run, as the events after it that only this rule needs
   * may have been skipped. A rule that judges one event needs no others, but needs it whole.
   */
  startsAt(time: number, generation = Infinity, isWhole = true): boolean {
    if (generation < this.generation && !(isWhole && this.isSingleEvent)) return false;
    return time >= this.from && (time < this.until || generation < this.retiredIn);
  }

  /** False if the event starts no run. */
  mayStart(at: EventContext): boolean {
    for (const nfaState of this.automaton.starts) if (nfaState.stepNode!.check.mayFit(at)) return true;
    return false;
  }

  /** False if the event can affect no run of this rule, whatever the state. */
  concerns(event: Event): boolean {
    return this.automaton.needsEveryEvent || this.conditions.some((condition) => condition.mayFit(event));
  }

  hasWindow(nfaState: NfaState): boolean {
    return this.span < Infinity || nfaState.limit < Infinity;
  }

  deadline(history: SharedBufferNode, nfaState: NfaState): number {
    if (!this.hasWindow(nfaState)) return history.first.time + this.maxRunAge;
    return Math.min(history.first.time + this.span, history.buffered.time + nfaState.limit);
  }

  /** The least time from an event to a deadline that it sets. */
  shortestWait(): number {
    const waitIn = (nfaState: NfaState): number =>
      this.hasWindow(nfaState) ? Math.min(this.span, nfaState.limit) : this.maxRunAge;
    return this.automaton.nfaStates.reduce((shortest, nfaState) => Math.min(shortest, waitIn(nfaState)), Infinity);
  }

  /** The longest that any window lets a run outlive its last event. */
  longestWait(): number {
    const nfaStates = this.automaton.nfaStates.map((nfaState) => Math.min(this.span, nfaState.limit));
    return nfaStates.reduce((longest, nfaState) => (nfaState < Infinity ? Math.max(longest, nfaState) : longest), 0);
  }
}
