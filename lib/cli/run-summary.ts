import { fieldsRead } from "../analysis/fields-read";
import { counted } from "../analysis/wording";
import { labelOf } from "../catalog/candidate";
import type { RuleSet } from "../engine/rule-set";
import { type Event, readField } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import { fieldHint } from "../expression/lint/samples";
import type { EventChunk } from "../connectors/files/event-file";
import type { HistoryResult, Printed } from "../local/history";
import { Reading } from "../rule/json/place";
import { readPattern } from "../rule/json/read-pattern";
import type { RuleRow } from "../rule/read-rule";
import type { Link } from "../rule/model/rule";
import { warn } from "./event-options";
import type { RunFlags } from "./run";

const MOST_WARNINGS = 10;
const MOST_WATCHED_FIELDS = 50;
const SAMPLES = 100;
const NOUNS: Record<string, [string, string]> = {
  match: ["match", "matches"],
  timeout: ["timeout", "timeouts"],
  late: ["late event", "late events"],
  rejected: ["rejected event", "rejected events"],
  overflow: ["overflow notice", "overflow notices"],
};

export function warnOfSetup({ rules }: RuleSet, flags: RunFlags): void {
  if (rules.length === 0) warn(`no rule of ${flags.rules} applies`);
  const timed = rules.find(({ rule }) => rule.window || rule.options.suppress || hasGap(rule.chain));
  if (timed && !flags.timeField) {
    warn(`rule ${timed.rule.id} has a window, but no --time-field is given: each event's time is when it is read`);
  }
  if (!flags.timeField && (flags.maxOutOfOrder || flags.timeUnit))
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

/** Passes the chunks on, and then warns of fields that no event had: a slip there gives no alerts, and no error either. */
export async function* warnOfFields(chunks: AsyncIterable<EventChunk>, rules: RuleSet): AsyncGenerator<EventChunk> {
  let unseen = [...new Map(fieldsRead(rules).map((path) => [formatFieldPath(path), path]))].slice(
    0,
    MOST_WATCHED_FIELDS,
  );
  let samples: Event[] | undefined;
  for await (const chunk of chunks) {
    if (chunk.events.length > 0) samples ??= chunk.events.slice(0, SAMPLES).map(({ event }) => event);
    unseen = unseen.filter(([, path]) => !chunk.events.some(({ event }) => readField(event, path) !== undefined));
    yield chunk;
  }
  if (!samples) return;
  for (const [name, path] of unseen.slice(0, MOST_WARNINGS)) {
    warn(`no event has the field ${name}${fieldHint(samples, path)}`);
  }
}

/** What `run` says on standard error when it is done. */
export class RunSummary {
  private readonly counts = { match: 0, timeout: 0, late: 0, rejected: 0, overflow: 0 };

  count(messages: readonly Printed[]): void {
    for (const { kind } of messages) this.counts[kind]++;
  }

  end({ events, unkeyed, conditionFailures, table, units }: HistoryResult): void {
    for (const { ruleId, count, firstError } of conditionFailures.slice(0, MOST_WARNINGS)) {
      warn(`a condition of rule ${ruleId} failed ${counted(count, "time", "times")}, and did not fit: ${firstError}`);
    }
    if (unkeyed > 0) warn(`${counted(unkeyed, "event", "events")} lacked a rule's key fields`);
    const found = Object.entries(this.counts)
      .filter(([kind, count]) => count > 0 || kind === "match")
      .map(([kind, count]) => counted(count, ...NOUNS[kind]));
    console.error([counted(events, "event", "events"), ...found].join(", "));
    if (units) console.error(`table ${table}: ${units.read} read units, ${units.write} write units`);
  }
}
