import type { Rule } from "../../rule/model/rule";
import { type Changes, ChangeTally, type Side } from "./changes";
import type { Sample } from "./rule-tally";

export interface RuleChanges extends Changes {
  /** Its id afterwards, if it has one. */
  readonly ruleId: string;
  /** Its id before, where that was another. */
  readonly formerId?: string;
  readonly tenant?: string;
}

type Pair = Pick<RuleChanges, "ruleId" | "formerId" | "tenant"> & { readonly tally: ChangeTally };

/** Says which rule of one side is which of the other, and compares their alerts. */
export class Pairing {
  private readonly pairs = new Map<string, Pair>();

  constructor(before: readonly Rule[], after: readonly Rule[], listed: number) {
    for (const { id, tenant } of [...after, ...before])
      this.pairs.set(nameOf(tenant, id), { ruleId: id, tenant, tally: new ChangeTally(listed) });
    // Two files of one rule each are two forms of that rule, whatever the files are called.
    if (isOneRule(before) && isOneRule(after) && before[0].id !== after[0].id && before[0].tenant === after[0].tenant) {
      const pair = {
        ruleId: after[0].id,
        formerId: before[0].id,
        tenant: after[0].tenant,
        tally: new ChangeTally(listed),
      };
      for (const name of this.pairs.keys()) this.pairs.set(name, pair);
    }
  }

  add(side: Side, sample: Sample, eventTimes: readonly number[]): void {
    this.pairs.get(nameOf(sample.alert.tenant, sample.alert.ruleId))!.tally.add(side, sample, eventTimes);
  }

  result(): RuleChanges[] {
    return [...new Set(this.pairs.values())].map(({ tally, ...rule }) => ({ ...rule, ...tally.result() }));
  }
}

function isOneRule(versions: readonly Rule[]): boolean {
  return new Set(versions.map(({ tenant, id }) => nameOf(tenant, id))).size === 1;
}

function nameOf(tenant: string | undefined, id: string): string {
  return JSON.stringify([tenant, id]);
}
