// A replay matches past events against one running rule, in memory. The rule keeps its identity, and events keep their
// positions, so a match that the deployment also found has the same alert id.
import type { ActiveRule, DeployedRule } from "../engine/active-rule";
import type { KeyGroup } from "../engine/key-group";
import type { Alert, Notice, Output, Position } from "../engine/output/alert";
import { RuleSet, type RuleSetSettings } from "../engine/rule-set";
import { causeOf } from "../core/text";
import type { Rule } from "../rule/model/rule";
import { MemoryKeys } from "../runtime/operator/memory-keys";
import { Operator } from "../runtime/operator/operator";
import type { PlacedChunk } from "./topic-events";

export interface ReplayedAlert {
  readonly alert: Alert & { readonly replayed: true };
  /** For an alert that is too large for its destination. */
  readonly positions: Record<string, Position[]>;
}

/**
 * How long before an alert the events lie that can decide it: a run's life, the windows that its first step reads, and
 * a suppression that an earlier match began.
 */
export function lookbackOf(rules: readonly ActiveRule[]): number {
  const reachOf = ({ rule, longestLife }: ActiveRule): number => {
    const { suppress = 0, warmUp = 0 } = rule.options;
    return longestLife + suppress + Math.max(warmUp, ...rule.aggregates.map(({ window }) => window));
  };
  const longest = (readsAlerts: boolean): number =>
    Math.max(0, ...rules.filter((active) => active.readsAlerts === readsAlerts).map(reachOf));
  return longest(false) + longest(true);
}

export class RuleReplay implements Output {
  readonly counts = { events: 0, alerts: 0, heldBack: 0, conditionErrors: 0 };
  readonly notices: Notice[] = [];
  firstError: string | undefined;
  readonly group: KeyGroup;
  private readonly rules: RuleSet;
  private found: ReplayedAlert[] = [];

  /** Gives the alerts whose time is in `span`. `rule` is one of `running`, and applies to all of the span. */
  constructor(
    running: RuleSet,
    readonly rule: Rule,
    settings: Pick<RuleSetSettings, "key" | "timeouts" | "maxRunAge">,
    private readonly span: { readonly from: number; readonly to: number },
  ) {
    const { key, timeouts, maxRunAge } = settings;
    const { rules: peers, lists } = running.groups.find((group) => group.rules.some((own) => own.rule === rule))!;
    const { readsAlerts } = peers.find((own) => own.rule === rule)!;
    const feeders = new Set(readsAlerts ? peers.filter((own) => !own.readsAlerts).map((own) => own.rule) : []);
    const needed = running.rules.filter((own) => own.rule === rule || (feeders.has(own.rule) && isCurrent(own)));
    const deployed = needed.map(({ identity, rule }) => ({ identity, rule }));
    this.rules = new RuleSet(deployed, { key, timeouts, maxRunAge, lists });
    [this.group] = this.rules.groups;
  }

  /** Says that the topics reach further back than the events that will be given, so a warm-up counts from there. */
  startAggregatesAt(time: number): void {
    for (const aggregate of this.group.aggregates.all) this.group.aggregates.noteEvent(aggregate, time);
  }

  /** The events are in time order. */
  async *run(chunks: AsyncIterable<PlacedChunk>): AsyncGenerator<ReplayedAlert[]> {
    const how = { inEventTime: true, maxOutOfOrder: 0, partitionedByKey: false, hasSeveralSources: false };
    const keys = new MemoryKeys(new Operator(this.rules, { ...how, limitsState: true }), this);
    for await (const { events } of chunks) {
      for (const { event, time, position, line } of events) {
        if (time >= this.span.to) break;
        this.counts.events++;
        keys.push({ event, time, tieBreak: 0, position: position ?? line });
      }
      yield this.found.splice(0);
    }
    // A window that is still open at the span's end decides nothing: the event that it waits for may come just after.
    keys.advanceTo(this.span.to - 1);
    yield this.found.splice(0);
  }

  alert(alert: Alert, rule: Rule, positions: () => Record<string, Position[]>): void {
    if (rule !== this.rule || alert.time < this.span.from) return;
    this.counts.alerts++;
    this.found.push({ alert: { ...alert, replayed: true }, positions: positions() });
  }

  notice(notice: Notice): void {
    if (this.notices.length < MOST_NOTICES) this.notices.push(notice);
  }

  conditionFailed(_rule: Rule, error: unknown): void {
    this.counts.conditionErrors++;
    this.firstError ??= causeOf(error);
  }

  heldBack(rule: Rule): void {
    if (rule === this.rule) this.counts.heldBack++;
  }
}

const MOST_NOTICES = 10;

/** False for a version that another has replaced, or will. */
export function isCurrent({ until, retiredIn }: DeployedRule): boolean {
  return until === undefined && retiredIn === undefined;
}
