import { counted } from "../analysis/wording";
import { labelOf } from "../catalog/candidate";
import type { RuleSet } from "../engine/rule-set";
import type { HistoryResult, Printed } from "../local/history";
import { Reading } from "../rule/json/place";
import { readPattern } from "../rule/json/read-pattern";
import type { RuleRow } from "../rule/read-rule";
import type { Link } from "../rule/model/rule";
import { sourcesOf } from "./event-files";
import { warn } from "./event-options";
import type { RunFlags } from "./run";

const MOST_WARNINGS = 10;
const NOUNS: Record<string, [string, string]> = {
  match: ["match", "matches"],
  timeout: ["timeout", "timeouts"],
  late: ["late event", "late events"],
  rejected: ["rejected event", "rejected events"],
  overflow: ["overflow notice", "overflow notices"],
};

export function warnOfSetup({ rules }: RuleSet, flags: RunFlags): void {
  if (rules.length === 0) warn(`no rule of ${flags.rules.join(", ")} applies`);
  const hasTimes = sourcesOf(flags)[0].timeField !== undefined;
  const timed = rules.find(({ rule }) => rule.window || rule.options.suppress || hasGap(rule.chain));
  if (timed && !hasTimes) {
    warn(`rule ${timed.rule.id} has a window, but no --time-field is given: each event's time is when it is read`);
  }
  if (!hasTimes && (flags.maxOutOfOrder || flags.timeUnit))
    warn("--max-out-of-order and --time-unit need --time-field");
  if (!flags.dynamodb && (flags.batchSize || flags.partitions)) warn("--batch-size and --partitions need --dynamodb");
}

/** Without this, a misspelt `condition` would let its step take every event, and only `check` would say so. */
export function warnOfPatterns(rows: readonly RuleRow[], { rules }: RuleSet): void {
  const nameOf = (row: Pick<RuleRow, "tenant" | "id" | "version">): string => `${labelOf(row)}, version ${row.version}`;
  const running = new Set(rules.map(({ rule }) => nameOf(rule)));
  let left = MOST_WARNINGS;
  for (const row of rows) {
    if (!running.delete(nameOf(row))) continue;
    const reading = new Reading();
    readPattern(row.pattern, reading);
    for (const { path, message } of reading.faults) {
      if (left-- === 0) return warn("the rules have more warnings, which check lists");
      warn(`rule ${nameOf(row)}, at ${path}: ${message}`);
    }
  }
}

function hasGap(chain: readonly Link[]): boolean {
  return chain.some(
    (link) => link.kind !== "guard" && (link.gap !== undefined || (link.kind === "group" && hasGap(link.chain))),
  );
}

/** What `run` says on standard error when it is done. */
export class RunSummary {
  private readonly counts = { match: 0, timeout: 0, late: 0, rejected: 0, overflow: 0 };

  count(messages: readonly Printed[]): void {
    for (const { kind } of messages) this.counts[kind]++;
  }

  end({ events, conditionFailures, heldBack, table, units }: HistoryResult): void {
    if (heldBack)
      warn(`warmUp held back ${counted(heldBack, "alert", "alerts")}: the aggregates had too little history`);
    for (const { ruleId, count, firstError } of conditionFailures.slice(0, MOST_WARNINGS)) {
      warn(`a condition of rule ${ruleId} failed ${counted(count, "time", "times")}, and did not fit: ${firstError}`);
    }
    const found = Object.entries(this.counts)
      .filter(([kind, count]) => count > 0 || kind === "match")
      .map(([kind, count]) => counted(count, ...NOUNS[kind]));
    console.error([counted(events, "event", "events"), ...found].join(", "));
    if (units) console.error(`table ${table}: ${units.read} read units, ${units.write} write units`);
  }
}
