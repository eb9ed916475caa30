import type { Alert, Notice, Output } from "../../engine/output/alert";
import { keyText } from "../../engine/key";
import { causeOf } from "../../core/text";
import type { Rule } from "../../rule/model/rule";

export interface ConditionFailures {
  readonly ruleId: string;
  readonly ruleVersion: number;
  readonly tenant?: string;
  readonly count: number;
  readonly firstError: string;
}

/** Collects what one call to a matcher finds. */
export class ResultCollector implements Output {
  /** Alerts that `warmUp` has held back. */
  alertsHeldBack = 0;
  private items: (Alert | Notice)[] | undefined = undefined;
  /** Where each rule and key's overflow notice is among the items. */
  private readonly overflows = new Map<string, number>();
  private readonly failed = new Map<Rule, { count: number; firstError: string }>();

  alert(alert: Alert): void {
    if (this.items) this.items.push(alert);
    else this.items = [alert];
  }

  notice(notice: Notice): void {
    const items = (this.items ??= []);
    if (notice.kind === "overflow") {
      const name = JSON.stringify([notice.tenant, notice.ruleId, notice.ruleVersion, keyText(notice.key ?? [])]);
      const place = this.overflows.get(name);
      if (place !== undefined) return void (items[place] = gathered(items[place] as Notice, notice));
      this.overflows.set(name, items.length);
    }
    items.push(notice);
  }

  conditionFailed(rule: Rule, error: unknown): void {
    const failures = this.failed.get(rule);
    if (failures) failures.count++;
    else this.failed.set(rule, { count: 1, firstError: causeOf(error) });
  }

  heldBack(): void {
    this.alertsHeldBack++;
  }

  /** All since the last call. */
  drain(): (Alert | Notice)[] {
    const { items } = this;
    if (!items) return [];
    this.items = undefined;
    if (this.overflows.size > 0) this.overflows.clear();
    return items;
  }

  failures(): ConditionFailures[] {
    return [...this.failed].map(([{ id, version, tenant }, failures]) => ({
      ruleId: id,
      ruleVersion: version,
      tenant,
      ...failures,
    }));
  }
}

function gathered(first: Notice, next: Notice): Notice {
  const reason = first.reason.includes(next.reason) ? first.reason : `${first.reason}; ${next.reason}`;
  return { ...first, reason, count: (first.count ?? 1) + (next.count ?? 1) };
}
