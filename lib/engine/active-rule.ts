import type { Event } from "../core/event";
import type { Lists } from "../core/lists";
import { ALERTS_SOURCE, type Condition, type Rule } from "../rule/model/rule";
import { type Automaton, automatonOf, type NfaState } from "./nfa/automaton";
import type { EventContext } from "./nfa/context";
import type { SharedBufferNode } from "./nfa/shared-buffer";
import type { Tracer } from "./nfa/tracer";
import type { Scope } from "./scope";
import { type Projection, projectionsOf } from "./state/keep";
import { limitsOf, type RuleLimits } from "./state/limits";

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
  readonly isAggregate = false;
  readonly identity: string;
  readonly rule: Rule;
  readonly automaton: Automaton;
  readonly timeouts: boolean | "furthest";
  readonly maxRunAge: number;
  readonly limits: RuleLimits;
  readonly tracer: Tracer | undefined;
  /** When another version takes over. This one's runs then end, or pass to `heir`. */
  readonly endsAt: number;
  readonly inherits: readonly string[];
  /** The deployed version that inherits from this one. The key group sets it. */
  heir: ActiveRule | undefined = undefined;
  /** The fields to store and to report; `undefined` for all. */
  readonly stored: Projection | undefined;
  readonly reported: Projection | undefined;
  /** An event that fits none of these affects no run, unless the automaton needs every event. */
  readonly conditions: readonly Condition[];
  /** The different scopes of its steps. The rule's sequence holds only the events that one of them includes. */
  readonly scopes: readonly Scope[];
  /** Whether every step has a `from`. */
  readonly readsNamedSources: boolean;
  readonly readsAlerts: boolean;
  /** Whether its alerts carry a severity, a message, values or the like. */
  readonly hasDetails: boolean;
  /** Which of its runs give an alert or a notice when their time is up. */
  readonly outputAtDeadline: "none" | "some" | "all";
  /** The longest that a run can outlive its last event. */
  readonly longestLife: number;
  private readonly generation: number;
  private readonly retiredIn: number;
  /** From this generation on, one whole event is all that the rule needs to decide. */
  private readonly selfContainedFrom: number;
  private readonly from: number;
  private readonly until: number;
  /** The rule's FIRST_AND_LAST window. */
  private readonly span: number;

  constructor(
    deployed: DeployedRule,
    /** Alerts of one moment come in this order. */
    readonly order: number,
    settings: EngineSettings,
  ) {
    const { rule } = deployed;
    const { checks, waitingStates } = (this.automaton = automatonOf(rule));
    this.identity = deployed.identity;
    this.rule = rule;
    this.inherits = deployed.inherits ?? [];
    this.generation = deployed.generation ?? 0;
    this.retiredIn = deployed.retiredIn ?? 0;
    const epochs = rule.aggregates.map(({ definition }) => settings.aggregateEpochs?.[definition] ?? 0);
    const isSingleEvent = rule.options.onUpdate !== "drain" && waitingStates.length === 0;
    this.selfContainedFrom = isSingleEvent ? Math.max(-Infinity, ...epochs) : Infinity;
    this.from = deployed.from ?? -Infinity;
    this.until = deployed.until ?? Infinity;
    this.endsAt = deployed.drains ? Infinity : this.until;

    this.timeouts = rule.options.timeouts ?? settings.timeouts ?? false;
    this.maxRunAge = settings.maxRunAge ?? DEFAULT_MAX_RUN_AGE;
    this.limits = limitsOf(rule.options.maxRuns, this.maxRunAge);
    this.tracer = settings.tracer;
    this.span = rule.window?.type === "FIRST_AND_LAST" ? rule.window.size : Infinity;
    this.conditions = [...new Set(checks.map(({ condition }) => condition))];
    this.scopes = [...new Map(checks.flatMap(({ scope }) => (scope ? [[scope.name, scope] as const] : []))).values()];
    this.readsNamedSources = this.scopes.every(({ from }) => from !== undefined);
    this.readsAlerts = rule.sources.includes(ALERTS_SOURCE);
    this.hasDetails = rule.alert !== undefined || rule.aggregates.length > 0;
    ({ stored: this.stored, reported: this.reported } = projectionsOf(rule, this.conditions));

    const withOutput = waitingStates.filter((nfaState) => this.givesOutputAtDeadline(nfaState)).length;
    this.outputAtDeadline = withOutput === 0 ? "none" : withOutput < waitingStates.length ? "some" : "all";
    this.longestLife = waitingStates.reduce((longest, nfaState) => Math.max(longest, this.lifeIn(nfaState)), 0);
  }

  /**
   * Whether an event may start a run of this version. An event that has waited since an earlier `generation` starts
   * none, because the events after it that only this rule needs may have been skipped. A rule of one event needs no
   * others, but needs all the fields of that one (`isWhole`).
   */
  startsAt(time: number, generation = Infinity, isWhole = true): boolean {
    if (generation < this.generation && !(isWhole && generation >= this.selfContainedFrom)) return false;
    return time >= this.from && (time < this.until || generation < this.retiredIn);
  }

  /** Whether the event is part of this rule's sequence. */
  sees({ event, origin }: EventContext): boolean {
    return this.scopes.some((scope) => scope.includes(event, origin));
  }

  /** False if the event starts no run. */
  mayStart(at: EventContext): boolean {
    for (const nfaState of this.automaton.starts) if (nfaState.stepNode!.check.mayFit(at)) return true;
    return false;
  }

  mayFitAnyCondition(at: EventContext): boolean {
    return this.automaton.checks.some((check) => check.mayFit(at));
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

  /** Whether the end of a run's time in this state is a match, a reported timeout or a notice, or is being traced. */
  givesOutputAtDeadline(nfaState: NfaState): boolean {
    return this.timeouts !== false || !!this.tracer || nfaState.completesWhenTimeIsUp || !this.hasWindow(nfaState);
  }

  /** The longest that any window lets a run outlive its last event. */
  longestWait(): number {
    const windowed = this.automaton.nfaStates.filter((nfaState) => this.hasWindow(nfaState));
    return windowed.reduce((longest, nfaState) => Math.max(longest, this.lifeIn(nfaState)), 0);
  }

  private lifeIn(nfaState: NfaState): number {
    return this.hasWindow(nfaState) ? Math.min(this.span, nfaState.limit) : this.maxRunAge;
  }
}

/** When a version applies, by the events' time. */
export interface Period {
  /** It starts runs at this time and later. */
  readonly from?: number;
  /** It starts no runs from this time on. */
  readonly until?: number;
  /** Its runs go on past `until`; otherwise they end there. */
  readonly drains?: boolean;
}

/** One version of a rule, as the catalog hands it to the engine. */
export interface DeployedRule extends Period {
  /** Names the version in stored runs and in alert ids. It is short, and has no white space. */
  readonly identity: string;
  readonly rule: Rule;
  /** The generation of the snapshot in which it took effect. */
  readonly generation?: number;
  /** The generation of the snapshot that replaced it. Events that arrived before that still start its runs. */
  readonly retiredIn?: number;
  /**
   * The identities of earlier versions whose stored runs pass to this one. They must have the same steps, counts and
   * edges, since a stored run names its automaton state by number.
   */
  readonly inherits?: readonly string[];
}
