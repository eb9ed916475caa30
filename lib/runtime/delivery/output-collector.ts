import { causeOf } from "../../core/text";
import type { Alert, Notice, Output, Position } from "../../engine/output/alert";
import type { Rule } from "../../rule/model/rule";
import type { KeyName } from "../commit/load-keys";
import type { Invocation } from "../invocation";
import { countsOf, type RuleCounts } from "../report";
import { alertMessage, noticeMessage, type OutboxMessage } from "./message";

const NO_COUNTS: ReadonlyMap<Rule, RuleCounts> = new Map();

/** Turns what the operator finds for one key into messages. None leaves the process unless it is committed. */
export class OutputCollector implements Output {
  readonly messages: OutboxMessage[] = [];
  characters = 0;
  private ownCounts: Map<Rule, RuleCounts> | undefined = undefined;

  /** Without a key, it takes the notices about records that reach none. */
  constructor(
    private readonly invocation: Pick<Invocation, "destinations" | "now">,
    private readonly key?: KeyName,
  ) {}

  get isEmpty(): boolean {
    return this.messages.length === 0;
  }

  get counts(): ReadonlyMap<Rule, RuleCounts> {
    return this.ownCounts ?? NO_COUNTS;
  }

  alert(alert: Alert, rule: Rule, positions: () => Record<string, Position[]>): void {
    const { destinations } = this.invocation;
    this.countsFor(rule)[alert.kind === "match" ? "matches" : "timeouts"]++;
    const [message, notice] = alertMessage(alert, rule, positions, destinations);
    this.adopt(notice ? [message, noticeMessage(notice, "", destinations)] : [message]);
  }

  notice(notice: Notice): void {
    const { kind, ruleId, ruleVersion, tenant, count = 1, record } = notice;
    const isItsRule = ({ rule }: { rule: Rule }): boolean =>
      rule.id === ruleId && rule.version === ruleVersion && rule.tenant === tenant;
    const overflowed = kind === "overflow" && this.key?.group.rules.find(isItsRule);
    if (overflowed) this.countsFor(overflowed.rule).overflows += count;
    // A record's position makes its notice unique. Others may have the same words as an earlier one.
    const occasion = `${this.key?.group.id ?? ""}${record ? "" : ` ${this.invocation.now()} ${this.messages.length}`}`;
    this.adopt([noticeMessage(notice, occasion, this.invocation.destinations)]);
  }

  conditionFailed(rule: Rule, error: unknown): void {
    const counts = this.countsFor(rule);
    counts.conditionErrors++;
    counts.lastError = causeOf(error);
  }

  heldBack(rule: Rule): void {
    this.countsFor(rule).heldBack++;
  }

  comparedAsText(rule: Rule, comparison: string): void {
    const counts = this.countsFor(rule);
    counts.textComparisons++;
    counts.lastTextComparison = comparison;
  }

  /** Adds messages that are written already. */
  adopt(messages: readonly OutboxMessage[]): void {
    const key = this.key && ([this.key.group.id, this.key.text] as const);
    for (const message of messages) {
      this.messages.push({ ...message, key });
      this.characters += message.body.length;
    }
  }

  private countsFor(rule: Rule): RuleCounts {
    return countsOf((this.ownCounts ??= new Map()), rule);
  }
}
