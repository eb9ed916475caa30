import pMap from "p-map";
import { commitKeys } from "./commit";
import { Courier } from "./courier";
import { Document } from "./document";
import { dueByClock, RETRY_AFTER, SHARDS } from "./due";
import { NewerFormatError } from "./envelope";
import { afterProbe, afterSilence } from "./evidence";
import { groupOfKey } from "./key-item";
import { isPage, tidyPage } from "./outbox";
import type { Parts } from "./parts";
import { OvertakenError, type Pass } from "./pass";
import type { Probe } from "./watermark/probe";
import { PARTITION_LIST, readProgress } from "./progress";
import { emptyReport, type SweepReport } from "./report";
import { type Watermark, WATERMARK } from "./watermark";

/** Full keys fall due together when a stalled watermark moves, and the timers function has little memory. */
const KEYS_AT_ONCE = 50;

/**
 * One pass of the timers: moves the watermark as far as the evidence goes, then fires what is due by it, and publishes
 * the outboxes that a crash left. After `stopAt`, by the wall clock, it takes on no more.
 */
export async function sweepTimers(parts: Parts, probe?: Probe, stopAt = Infinity): Promise<SweepReport> {
  const report: SweepReport = { ...emptyReport(), due: 0, failures: [], complete: true };
  const courier = new Courier(parts.destinations, report);
  const { time, readUpTo } = await moveWatermark(parts, probe, courier, report);
  Object.assign(report, { watermark: time, readUpTo });
  const rules = await parts.rules.current();
  if (!rules) return report;
  report.generation = rules.generation;

  const pass: Pass = { ...rules, parts, courier, report, watermark: time ?? -Infinity };
  for await (const pks of dueItems(parts, time)) {
    report.due += pks.length;
    await visit(pks, pass, report);
    if (parts.now() >= stopAt) return { ...report, complete: false };
  }
  return report;
}

async function moveWatermark(
  parts: Parts,
  probe: Probe | undefined,
  courier: Courier,
  report: SweepReport,
): Promise<Watermark> {
  const { store, settings } = parts;
  const [mark, list] = await Document.read<[Watermark, string[]]>(store, [WATERMARK, PARTITION_LIST], courier);
  const before = mark.value ?? {};
  if (!probe && settings.idleAfter === undefined) return before;

  const now = parts.now();
  const progress = await readProgress(store, list.value, courier);
  const unread = progress
    .filter(({ next }) => next > 0)
    .map(({ topic, partition, next }) => ({ topic, partition, offset: next }));
  let after: Watermark;
  try {
    after = probe
      ? afterProbe(before, await probe(unread), progress, settings)
      : afterSilence(before, now, progress, settings);
  } catch (error) {
    report.probeError = error;
    return before;
  }
  // A watermark is used only once it is stored, so that batches judge lateness by it too.
  return (await mark.replace(after)) ? after : before;
}

/** A page from each shard at a time, side by side. */
async function* dueItems({ store, now }: Parts, watermark: number | undefined): AsyncIterable<string[]> {
  const queries = Array.from({ length: SHARDS }, (_, shard) => [
    ...(watermark === undefined ? [] : [store.due(shard, watermark)]),
    store.due(SHARDS + shard, now()),
  ]);
  let shards = queries.flat().map((pages) => pages[Symbol.asyncIterator]());
  for (;;) {
    const pages = await Promise.all(shards.map((shard) => shard.next()));
    shards = shards.filter((_, index) => !pages[index].done);
    if (shards.length === 0) return;
    // The index lags, so an item that moved may show in two shards.
    yield [...new Set(pages.flatMap((page) => (page.done ? [] : page.value)))];
  }
}

async function visit(pks: readonly string[], pass: Pass, report: SweepReport): Promise<void> {
  const { parts, rules } = pass;
  const { concurrency } = parts.settings;
  const works = pks.filter((pk) => !isPage(pk)).map((pk) => ({ pk, group: rules.group(groupOfKey(pk)), arrivals: [] }));
  // A key with newer rules stays due, and the next pass has them.
  const failures = [...(await commitKeys(works, pass, KEYS_AT_ONCE))].filter(
    ([, error]) => !(error instanceof OvertakenError),
  );
  for (const [pk, error] of failures) report.failures.push({ pk, error });

  const failing = failures.filter(([, error]) => !(error instanceof NewerFormatError)).map(([pk]) => pk);
  await pMap(
    [...failing, ...pks.filter(isPage)],
    (pk) => (isPage(pk) ? tidyPage : putBack)(pk, parts).catch((error: unknown) => report.failures.push({ pk, error })),
    { concurrency },
  );
}

/** Else the keys that always fail would fill the first pages of every sweep. */
async function putBack(pk: string, { store, now }: Parts): Promise<void> {
  const item = (await store.read([pk])).get(pk);
  if (item?.due) await store.write({ ...item, due: dueByClock(pk, now() + RETRY_AFTER) }, item.writeId);
}
