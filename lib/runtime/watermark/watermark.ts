// The watermark is a time before which no event is unread. An idle partition looks the same as a stalled consumer, so
// silence alone never moves it. The timers function asks the brokers where each partition ends (probe.ts), and compares
// that with how far each is finished (progress.ts). Each partition then has a time of its own (partition-watermark.ts),
// and the watermark is the least of them, over every partition of every source.
import { type Document, type DocumentContext, updateDocument } from "../commit/document";
import type { Store } from "../commit/store";
import type { Invocation } from "../invocation";
import { MAX_TIME } from "../limits";
import type { SweepReport } from "../report";
import { afterIdleness, afterProbe, type PartitionWatermark, type Proposal } from "./partition-watermark";
import type { Probe } from "./probe";

export const WATERMARK = "watermark";

/** The watermark's item. These names are stored. */
export interface Watermark {
  /** It never goes back. */
  readonly time?: number;
  /** By the wall clock: every record written before this is finished. */
  readonly readUpTo?: number;
  /** When the probe last answered. */
  readonly probedAt?: number;
  readonly partitions?: readonly PartitionWatermark[];
  readonly proposal?: Proposal;
  /** In processing time, the partitions that lag, and the time that their unread records go back to, if it is known. */
  readonly backlogs?: readonly (readonly [partition: string, time: number | null])[];
  /** Without a probe: since when each topic has been waited for, while it has had no batch. */
  readonly unseenSince?: Readonly<Record<string, number>>;
  /** The last entry of each journal, so that a cold start can tell whether the journal's end is missing. */
  readonly heads?: Readonly<Record<string, number>>;
  readonly storedAt?: number;
}

/**
 * In processing time, batches do not need the very latest watermark, and an entry records the one that it was made
 * under. So it is stored only this often, unless a partition lags or there are several sources or timers functions.
 */
const STORE_INTERVAL = 30_000;

/** Moves the watermark as far as the probe, or `idleAfter`, allows. The caller must have read all journals first. */
export async function moveWatermark(
  invocation: Invocation,
  document: Document<Watermark>,
  { probe, isShared }: { probe: Probe | undefined; isShared: boolean },
  report: SweepReport,
): Promise<Watermark> {
  const { cache, settings, journals } = invocation;
  const { inEventTime, hasSeveralSources } = invocation.operatorSettings;
  const stored = document.value ?? {};
  const remembered = cache.unstoredWatermark;
  const before = remembered && remembered.storedAt === stored.storedAt ? remembered.value : stored;
  if (!probe && settings.idleAfter === undefined) return before;

  const now = invocation.now();
  const { sources } = invocation.dependencies.reader;
  const hasNamedSources = sources.some(({ name, topic }) => name !== undefined && topic !== undefined);
  const topics = sources.flatMap(({ topic }) => topic ?? []);
  // The journals keep the progress of a source that was removed, and its last event must hold nothing back.
  const progress = journals
    .flatMap(({ view }) => [...view.progress.values()])
    .filter(({ topic }) => !hasNamedSources || topics.includes(topic));
  const time = { ...settings, inEventTime, hasSeveralSources, topics };
  let after: Watermark;
  try {
    if (probe) {
      const begun = progress.filter(({ next }) => next > 0);
      const answer = await probe(begun.map(({ topic, partition, next }) => ({ topic, partition, offset: next })));
      const { watermark, notices } = afterProbe(before, answer, progress, time);
      await invocation.announce(notices);
      after = watermark;
    } else {
      after = afterIdleness(before, now, progress, time);
    }
  } catch (error) {
    report.probeError = error;
    return before;
  }

  const isNeededNow = inEventTime || hasSeveralSources || isShared || Boolean(after.backlogs ?? stored.backlogs);
  const isFresh = stored.time !== undefined && now < (stored.storedAt ?? -Infinity) + STORE_INTERVAL;
  if (isFresh && !isNeededNow) {
    cache.unstoredWatermark = { value: after, storedAt: stored.storedAt };
    return after;
  }
  cache.unstoredWatermark = undefined;
  const heads = Object.fromEntries(journals.map(({ name, view }) => [name, view.head]));
  // Batches find late events by the stored watermark. So if the write loses a race, no timer may fire by the new one.
  return (await document.replace({ ...after, heads, storedAt: now })) ? after : before;
}

/** For a replay, which knows without a probe that no event before `time` is left. The next sweep fires what is due. */
export async function raiseWatermark(store: Store, time: number): Promise<void> {
  await updateDocument<Watermark>(strictReading(store), WATERMARK, (before) =>
    time > (before?.time ?? -Infinity) ? { ...before, time: Math.min(time, MAX_TIME), storedAt: undefined } : undefined,
  );
}

/** For a command, which reports damage as an error, and leaves its repair to the functions. */
export function strictReading(store: Store): DocumentContext {
  return {
    store,
    onDamage: ({ pk }, cause) => Promise.reject(new Error(`the stored item ${pk} cannot be read`, { cause })),
  };
}
