import { amount, counted, indented, instant, table } from "../analysis/wording";
import { labelOf } from "../catalog/candidate";
import { DiskBuckets } from "../connectors/files/disk-buckets";
import type { SourceRecord } from "../formats/source";
import { printable } from "../rule/model/fault";
import type { Rule } from "../rule/model/rule";
import { type AggregateResult, backfill, type BackfillResult, type PastEvent } from "../runtime/maintenance/backfill";
import { readStatus } from "../runtime/status";
import { nameOf } from "../runtime/watermark/progress";
import type { BackfillFlags } from "./backfill";
import { currentRules, type OpenDeployment, ruleFilter, runtimeOf, withDeployment } from "./deployment";
import { warn } from "./event-options";
import { readPastEvents } from "./past-events";
import { showingProgress } from "./progress";
import { spanOf } from "./span-options";
import { hasOwnTopic, Rejections, withOwnTopic } from "./topics";

export async function runBackfill(flags: BackfillFlags): Promise<void> {
  const rejections = new Rejections();
  const result = await withDeployment(flags, (deployment) => fill(deployment, flags, rejections));
  const { events, tooNew, withoutKey, keysChanged, time } = result;
  const rules = [...new Set(result.aggregates.map(({ rule }) => rule))].map((rule) => {
    const own = result.aggregates.filter((aggregate) => aggregate.rule === rule);
    const warmAt = warmUpEnd(rule, own);
    return {
      ...{ tenant: rule.tenant, id: rule.id, version: rule.version },
      aggregates: own.map(({ name, events, keysChanged, start }) => ({ name, events, keysChanged, start })),
      ...(warmAt !== undefined && {
        warmUp: { ended: warmAt <= time, endsAt: warmAt < Infinity ? warmAt : undefined },
      }),
    };
  });
  rejections.warn();
  for (const warning of warningsOf(result)) warn(warning);
  if (events === 0) process.exitCode = 1;
  if (flags.json)
    return console.log(JSON.stringify({ events, rejected: rejections.count, tooNew, withoutKey, keysChanged, rules }));

  const left = tooNew > 0 ? `, left ${amount(tooNew)} to live traffic,` : "";
  const lines = rules.flatMap(({ aggregates, warmUp, ...rule }) => {
    const rows = aggregates.map(({ name, events, start }) => [
      name,
      counted(events, "event"),
      start === undefined ? "no history" : `history from ${instant(start)}`,
    ]);
    const ends = warmUp?.endsAt === undefined ? "has not begun" : `ends at ${instant(warmUp.endsAt)}`;
    const state = warmUp ? `: its warm-up ${warmUp.ended ? "is over" : ends}` : "";
    return [`${labelOf(rule)}${state}`, ...indented(table(rows, [1]))];
  });
  console.log(`Read ${counted(events, "event")}${left} and changed ${counted(keysChanged, "key")}.`);
  for (const line of lines) console.log(printable(line));
}

async function fill(deployment: OpenDeployment, flags: BackfillFlags, rejections: Rejections): Promise<BackfillResult> {
  const { settings, folder, store } = deployment;
  const span = spanOf({ ...flags, timeZone: flags.timeZone ?? settings.timeZone });
  const rules = await currentRules(deployment);
  const isWanted = ruleFilter(rules, flags.rule ?? [], flags.tenant);
  if (!rules.rules.some(({ rule }) => isWanted(rule) && rule.aggregates.length > 0))
    throw new Error(`no ${flags.rule ? "such" : "running"} rule has aggregates, so there is nothing to fill`);
  const runtime = await runtimeOf(deployment);

  const status = await readStatus(store);
  // A folder's own topic shows what is unread even while `dev` is stopped.
  const waiting = hasOwnTopic(deployment) ? withOwnTopic(folder!, (topic) => topic.fetch(1)) : undefined;
  const readUpTo = waiting ? (waiting[0]?.timestamp ?? Date.now()) : status.readUpTo;
  const nextOffsets = new Map(status.partitions.map((progress) => [nameOf(progress), progress.next]));
  // A record that the deployment has still to read is live traffic, however old its event is.
  const isRead = (record: SourceRecord): boolean =>
    record.offset < (nextOffsets.get(nameOf(record)) ?? 0) || record.timestamp < (readUpTo ?? -Infinity);

  const buckets = new DiskBuckets();
  try {
    return await showingProgress("Events read", (onRead) =>
      showingProgress("Events written", (onProgress) => {
        async function* history(): AsyncGenerator<PastEvent[]> {
          const wanted = { ...span, isWanted: isRead, onProgress: onRead };
          for await (const { events } of readPastEvents(deployment, flags, wanted, rejections)) yield events;
        }
        return backfill(runtime, { history: history(), buckets, isWanted, readUpTo, onProgress });
      }),
    );
  } finally {
    buckets.close();
  }
}

/** `undefined` for a rule without a warm-up. */
function warmUpEnd({ options: { warmUp } }: Rule, aggregates: readonly AggregateResult[]): number | undefined {
  return warmUp === undefined ? undefined : Math.max(...aggregates.map(({ start = Infinity }) => start)) + warmUp;
}

function warningsOf({ events, withoutKey, tooNew, aggregates }: BackfillResult): string[] {
  if (events === 0) return ["there were no events to take"];
  const ofEach = aggregates.flatMap(({ rule, name, readsAlerts, error, events: taken, end, mayTakeMore }) => {
    const subject = `the aggregate ${name} of ${labelOf(rule)}`;
    if (readsAlerts) return `${subject} reads alerts, and a backfill raises none, so it stays as it was`;
    return [
      ...(error ? [`${subject} failed on some events: ${error}`] : []),
      ...(taken === 0 ? [`${subject} took no event: none before ${instant(end)} fits it`] : []),
      ...(mayTakeMore && tooNew > 0
        ? [`${subject} took events only before ${instant(end)}, since later ones may still arrive: run this again soon`]
        : []),
    ];
  });
  return [...(withoutKey > 0 ? [`${counted(withoutKey, "event")} lacked the key fields`] : []), ...ofEach];
}
