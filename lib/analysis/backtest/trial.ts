import type { Alert, Notice } from "../../engine/output/alert";
import type { KeyGroup } from "../../engine/key-group";
import type { Tracer } from "../../engine/nfa/tracer";
import type { EventChunk } from "../../connectors/files/event-file";
import { createEventMatcher, type EventMatcher } from "../matcher/matcher";
import { type MatcherOptions, setUp } from "../matcher/options";
import type { Rule } from "../../rule/model/rule";
import { inEventTime } from "../history";
import { AlertLog } from "../alert-log";
import { type KeyCount, KeyCounts, type RuleResult, RuleTally, type Sample } from "./rule-tally";
import { axisOver, type TimeAxis } from "./time-axis";

/** What a set of rules did over a history. */
export interface TrialResult {
  /** Those that could be read. */
  readonly events: number;
  /** The times of the earliest and the latest; none without events or a time field. */
  readonly from?: number;
  readonly to?: number;
  /** Events that lacked the key fields of some rule. */
  readonly unkeyed: number;
  /** The field that the first of them lacked, and a rule that needs it. */
  readonly missingKey?: string;
  readonly notices: readonly { readonly kind: Notice["kind"]; readonly count: number; readonly firstReason: string }[];
  readonly alerts: number;
  readonly axis: TimeAxis;
  readonly rules: readonly RuleResult[];
  /** By their events, for each definition of a key. */
  readonly busiestKeys: readonly { readonly fields: readonly string[]; readonly keys: readonly KeyCount[] }[];
}

/** Runs one set of rules over a history, and counts what happens. */
export class Trial {
  private readonly matcher: EventMatcher;
  private readonly log = new AlertLog();
  /** By `nameOf`. */
  private readonly tallies: ReadonlyMap<string, RuleTally>;
  private readonly tallyOfRule = new Map<Rule, RuleTally>();
  private readonly keys: readonly { readonly group: KeyGroup; readonly counts: KeyCounts }[];
  private readonly notices = new Map<Notice["kind"], { count: number; firstReason: string }>();
  private readonly hasTimes: boolean;
  private from = Infinity;
  private to = -Infinity;

  constructor(
    readonly options: MatcherOptions,
    /** How many samples and keys to list. */
    private readonly listed: number,
    private readonly onAlert?: (sample: Sample, eventTimes: readonly number[]) => void,
  ) {
    const { rules, groups } = setUp(options).rules;
    this.tallies = new Map(
      rules.map(({ rule }) => [nameOf(rule.tenant, rule.id, rule.version), new RuleTally(rule, listed)]),
    );
    this.hasTimes = inEventTime(options);
    this.keys = groups.map((group) => ({ group, counts: new KeyCounts() }));
    this.matcher = createEventMatcher({ limits: true, ...options, tracer: this.tracer() });
  }

  get rules(): Rule[] {
    return [...this.tallies.values()].map(({ rule }) => rule);
  }

  take({ events, rejected }: EventChunk): void {
    rejected.forEach((notice) => this.note(notice));
    for (const { event, line, time } of events) {
      if (time < this.from) this.from = time;
      if (time > this.to) this.to = time;
      for (const { group, counts } of this.keys) for (const key of group.keysOf(event)) counts.add(key);
      this.record(this.matcher.push(event, line));
    }
  }

  finish(): TrialResult {
    this.record(this.matcher.finish());
    const { events, unkeyed, missingKey, conditionFailures } = this.matcher.stats();
    const failures = new Map(
      conditionFailures.map(({ tenant, ruleId, ruleVersion, ...rest }) => [nameOf(tenant, ruleId, ruleVersion), rest]),
    );
    const axis = axisOver(this.from, this.to);
    const rules = [...this.tallies].map(([name, tally]) => tally.result(axis, failures.get(name)));
    return {
      events,
      ...(events > 0 && this.hasTimes && { from: this.from, to: this.to }),
      unkeyed,
      ...(missingKey !== undefined && { missingKey }),
      notices: [...this.notices].map(([kind, notice]) => ({ kind, ...notice })),
      alerts: rules.reduce((sum, { matches, timeouts }) => sum + matches + timeouts, 0),
      axis,
      rules,
      busiestKeys: this.keys.map(({ group, counts }) => ({
        fields: group.fieldNames,
        keys: counts.busiest(this.listed),
      })),
    };
  }

  private tracer(): Tracer {
    return {
      took: (rule, _at, history) => this.tally(rule).funnel.took(history),
      completed: (rule, _at, history) => this.tally(rule).funnel.completed(history),
      ended: (rule, _at, _history, _state, { cause }) => void (cause === "overflow" && this.tally(rule).overflows++),
      settled: (rule, at, history, kind, disposition) => {
        this.log.settled(rule, at, history, kind, disposition);
        if (disposition === "suppressed") this.tally(rule).suppressed++;
        if (disposition === "warmUp") this.tally(rule).heldBack++;
        if (disposition === "alerted" && kind === "match") this.tally(rule).funnel.alerted(history);
      },
    };
  }

  /** The matcher reads the rows for itself, so its rules are other objects than the tallies'. */
  private tally(rule: Rule): RuleTally {
    let tally = this.tallyOfRule.get(rule);
    if (!tally) this.tallyOfRule.set(rule, (tally = this.tallies.get(nameOf(rule.tenant, rule.id, rule.version))!));
    return tally;
  }

  private record(items: readonly (Alert | Notice)[]): void {
    if (items.length === 0) return;
    const { alerts, notices } = this.log.pair(items);
    notices.forEach((notice) => this.note(notice));
    for (const { alert, rule, history } of alerts) {
      // An alert of another rule that this one read has its id as its position, and no line.
      const positions = history.list().map(({ buffered }) => buffered.position);
      const sample = { alert, lines: positions.filter((position) => typeof position === "number") };
      this.tally(rule).add(sample);
      this.onAlert?.(sample, this.hasTimes ? history.list().map(({ buffered }) => buffered.time) : []);
    }
  }

  private note({ kind, reason, count = 1 }: Notice): void {
    const known = this.notices.get(kind);
    if (known) known.count += count;
    else this.notices.set(kind, { count, firstReason: reason });
  }
}

function nameOf(tenant: string | undefined, id: string, version: number): string {
  return JSON.stringify([tenant, id, version]);
}
