import type { Event } from "../core/event";
import type { Condition, Rule } from "../rule/model/rule";
import { type Automaton, automatonOf, type Wait } from "./nfa/automaton";
import type { DeployedRule } from "./deployed-rule";
import { type Projection, projectionsOf } from "./state/keep";
import type { Arrival } from "./nfa/moment";
import type { Taken } from "./nfa/shared-buffer";
import type { Tracer } from "./nfa/tracer";

export const DEFAULT_MAX_RUN_AGE = 30 * 86_400_000;

export interface EngineSettings {
  /** Whether to report timeouts for the rules that do not say. */
  readonly timeouts?: boolean;
  /** When a run that no window limits ends, from its first event. */
  readonly maxRunAge?: number;
  readonly tracer?: Tracer;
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
  private readonly generation: number;
  private readonly retiredIn: number;
  private readonly judgesOneEvent: boolean;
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
    this.judgesOneEvent =
      rule.options.onUpdate !== "drain" &&
      this.automaton.stations.every(({ moves }) => moves.every(({ wait }) => !wait));
    this.timeouts = rule.options.timeouts ?? settings.timeouts ?? false;
    this.maxRunAge = settings.maxRunAge ?? DEFAULT_MAX_RUN_AGE;
    this.tracer = settings.tracer;
    this.from = deployed.from ?? -Infinity;
    this.until = deployed.until ?? Infinity;
    this.endsAt = deployed.drains ? Infinity : this.until;
    this.span = rule.window?.type === "FIRST_AND_LAST" ? rule.window.size : Infinity;
    this.conditions = this.automaton.conditions;
    ({ stored: this.stored, reported: this.reported } = projectionsOf(rule, this.conditions));
  }

  /**
   * An event that waited since an earlier `generation` starts no run, as the events after it that only this rule needs
   * may have been skipped. A rule that judges one event needs no others, but needs it whole.
   */
  startsAt(time: number, generation = Infinity, isWhole = true): boolean {
    if (generation < this.generation && !(isWhole && this.judgesOneEvent)) return false;
    return time >= this.from && (time < this.until || generation < this.retiredIn);
  }

  /** False if the event starts no run. */
  mayStart(at: Arrival): boolean {
    for (const wait of this.automaton.starts) if (wait.station!.check.mayFit(at)) return true;
    return false;
  }

  /** False if the event can affect no run of this rule, whatever the state. */
  concerns(event: Event): boolean {
    return this.automaton.feelsEveryEvent || this.conditions.some((condition) => condition.mayFit(event));
  }

  hasWindow(wait: Wait): boolean {
    return this.span < Infinity || wait.limit < Infinity;
  }

  deadline(taken: Taken, wait: Wait): number {
    if (!this.hasWindow(wait)) return taken.first.time + this.maxRunAge;
    return Math.min(taken.first.time + this.span, taken.entry.time + wait.limit);
  }

  /** The least time from an event to a deadline that it sets. */
  shortestWait(): number {
    const waitIn = (wait: Wait): number => (this.hasWindow(wait) ? Math.min(this.span, wait.limit) : this.maxRunAge);
    return this.automaton.waits.reduce((shortest, wait) => Math.min(shortest, waitIn(wait)), Infinity);
  }

  /** The longest that any window lets a run outlive its last event. */
  longestWait(): number {
    const waits = this.automaton.waits.map((wait) => Math.min(this.span, wait.limit));
    return waits.reduce((longest, wait) => (wait < Infinity ? Math.max(longest, wait) : longest), 0);
  }
}
