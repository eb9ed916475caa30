// Gives each partition a time, from the probes. Say that a probe at 12:00:00 finds that a partition ends at offset 500.
// That probe is pending until every record before 500 is finished, and the partition is then "read up to" 12:00:00.
//
// In processing time, that is the partition's time. In event time, its time is that of its latest event, plus the time
// for which the probes show it to have been idle since. Without that addition, a silent topic would fire no timeout.
import { formatCount } from "../../core/text";
import type { Notice } from "../../engine/output/alert";
import type { PartitionEnd, ProbeReport } from "./probe";
import { type EventTimeProgress, labelOf, nameOf, type Progress } from "./progress";
import type { Watermark } from "./watermark";

/** How long a record may take from getting its timestamp to lying in the log. */
export const WRITE_DELAY = 2_000;
/** A partition lags if a record that is older than this may be unread. */
const MAX_LAG = 5_000;
/** Probes kept for each partition, so that the item stays small. Past this the watermark takes wider steps. */
const MAX_PENDING = 16;

/** What the probes have shown of one partition. These names are stored. */
export interface PartitionWatermark {
  readonly name: string;
  readonly epoch: number;
  /** Its end offset at the last probe. */
  readonly end: number;
  /** Its last record was written after this time. */
  readonly grewAfter?: number;
  /** Its last finished event, which lies at `eventOffset`, was written after this time. */
  readonly eventAfter?: number;
  readonly eventOffset?: number;
  /** Every record written before this time is finished. */
  readonly readUpTo?: number;
  /** Probes whose end offset is not finished yet, oldest first. */
  readonly pending: readonly (readonly [time: number, end: number])[];
  /** An offset beyond the finished records, before which there is nothing more to read or to report as lost. */
  readonly settled?: number;
}

/**
 * In event time, a time for partitions that have had no event. One that gets a stream of tombstones is never found
 * fully read, and would hold the watermark back for ever. So a probe notes the least time of the partitions that have
 * events, and such a partition takes that time once it is read up to that probe.
 */
export interface Proposal {
  readonly probedAt: number;
  readonly eventTime: number;
}

export interface TimeSettings {
  readonly inEventTime: boolean;
  readonly maxOutOfOrder: number;
  readonly idleAfter?: number;
  readonly hasSeveralSources: boolean;
  readonly topics: readonly string[];
}

/** How far one partition has come. `-Infinity` holds the watermark back, and `Infinity` leaves it to the others. */
interface PartitionTime {
  readonly readUpTo: number;
  readonly eventTime: number;
}

/**
 * `progress` must be read before the probe. Otherwise events that came after it could move the watermark past unread
 * events in a partition that the probe found idle.
 */
export function afterProbe(
  before: Watermark,
  probe: ProbeReport,
  progress: readonly Progress[],
  settings: TimeSettings,
): { watermark: Watermark; notices: Notice[] } {
  const unprobed = settings.topics.find((topic) => !probe.partitions.some((end) => end.topic === topic));
  if (unprobed && settings.hasSeveralSources) throw new Error(`the probe found no partition of the topic ${unprobed}`);

  const progressByName = new Map(progress.map((own) => [nameOf(own), own]));
  const earlierByName = new Map(before.partitions?.map((earlier) => [earlier.name, earlier]));
  const partitions: PartitionWatermark[] = [];
  const backlogs: [string, number | null][] = [];
  const notices: Notice[] = [];
  let leastOfEvents = Infinity;
  const times = probe.partitions.map((end): PartitionTime => {
    const own = progressByName.get(nameOf(end));
    const earlier = earlierByName.get(nameOf(end));
    const known = withProbe(earlier, before.probedAt, end, probe.time, own);
    const { readUpTo = -Infinity, eventAfter } = known;
    const settled = settledOffset(earlier, end, own, notices);
    partitions.push(settled === undefined ? known : { ...known, settled });

    const unreadFrom = Math.max(readUpTo, latestTimestampOf(own));
    if (unreadFrom < probe.time - MAX_LAG) {
      backlogs.push([own ? labelOf(own) : known.name, unreadFrom > -Infinity ? unreadFrom - WRITE_DELAY : null]);
    }
    if (!own?.reach) return { readUpTo, eventTime: isFullyRead(end, own) ? Infinity : proposedTime(before, readUpTo) };
    const eventTime = eventTimeOf(own.reach, readUpTo, eventAfter);
    leastOfEvents = Math.min(leastOfEvents, eventTime);
    return { readUpTo, eventTime };
  });
  const isRemade = probe.partitions.some((end) => isOfNewTopic(end, progressByName.get(nameOf(end))));
  const hadEvents = isRemade || (before.time !== undefined && settings.inEventTime);
  if (hadEvents && times.every(({ eventTime }) => eventTime === Infinity)) {
    times.push(timeOfEmptyTopic(before, probe.time, settings));
  }
  const watermark: Watermark = {
    ...raised(before, times, settings),
    probedAt: probe.time,
    partitions,
    proposal: nextProposal(before, times, { probedAt: probe.time, eventTime: leastOfEvents }),
    backlogs: backlogs.length > 0 && !settings.inEventTime ? backlogs : undefined,
  };
  return { watermark, notices };
}

/** Trusts that a partition with no progress for `idleAfter` has nothing to read, and that none exists but those seen. */
export function afterIdleness(
  before: Watermark,
  now: number,
  progress: readonly Progress[],
  settings: TimeSettings,
): Watermark {
  const isIdle = (since: number): boolean => now - since >= settings.idleAfter!;
  const times = progress.map((own): PartitionTime => {
    if (isIdle(own.updatedAt)) return { readUpTo: now, eventTime: own.reach ? eventTimeOf(own.reach, now) : Infinity };
    return { readUpTo: lastWrittenAt(own), eventTime: own.reach ? eventTimeOf(own.reach) : -Infinity };
  });
  const unseen = settings.hasSeveralSources
    ? settings.topics.filter((topic) => !progress.some((own) => own.topic === topic))
    : [];
  const unseenSince = Object.fromEntries(unseen.map((topic) => [topic, before.unseenSince?.[topic] ?? now]));
  if (!Object.values(unseenSince).every(isIdle)) times.push({ readUpTo: -Infinity, eventTime: -Infinity });
  return { ...raised(before, times, settings), unseenSince };
}

function withProbe(
  before: PartitionWatermark | undefined,
  probedAt: number | undefined,
  end: PartitionEnd,
  time: number,
  progress?: Progress,
): PartitionWatermark {
  const { epoch = 0, reach } = progress ?? {};
  const next = nextOffset(end, progress);
  const grewAfter = before?.end === end.offset ? before.grewAfter : probedAt;
  const hasNewEvent = before?.epoch !== epoch || before.eventOffset !== reach?.offset;
  const eventAfter = hasNewEvent ? grewAfter : before.eventAfter;
  const known = { name: nameOf(end), epoch, end: end.offset, grewAfter, eventAfter, eventOffset: reach?.offset };
  if (isFullyRead(end, progress)) return { ...known, readUpTo: time, pending: [] };

  // The offsets of one topic say nothing about another that was made in its place.
  const earlier = before?.epoch === epoch && before.end <= end.offset ? before.pending : [];
  const readUpTo = earlier.findLast(([, offset]) => offset <= next)?.[0] ?? before?.readUpTo;
  if (end.offset < next) return { ...known, readUpTo, pending: [] };
  const pending = earlier.filter(([, offset]) => offset > next && offset < end.offset);
  return { ...known, readUpTo, pending: thinned([...pending, [time, end.offset]]) };
}

/** Adds a notice for records that will never be read: those that retention removed, and one too large to deliver. */
function settledOffset(
  before: PartitionWatermark | undefined,
  end: PartitionEnd,
  progress: Progress | undefined,
  notices: Notice[],
): number | undefined {
  if (!progress || progress.next === 0) return undefined;
  const earlier = before?.epoch === progress.epoch && before.end <= end.offset ? (before.settled ?? 0) : 0;
  const unreadFrom = Math.max(progress.next, earlier);
  const { start = 0 } = end;
  if (start > unreadFrom) {
    const range = `offsets ${formatCount(unreadFrom)} to ${formatCount(start - 1)} of ${nameOf(end)}`;
    notices.push({
      kind: "rejected",
      reason: `retention removed ${range} before they were read`,
      count: start - unreadFrom,
    });
  }
  if (end.oversized !== undefined && end.oversized >= Math.max(unreadFrom, start)) {
    const position = `${labelOf(progress)}@${end.oversized}`;
    notices.push({
      kind: "rejected",
      reason: "the record is over 6 MB, so Lambda never delivers it",
      record: { position },
    });
  }
  // Transaction markers after the last record take offsets too, and their removal loses nothing.
  const settled = Math.max(earlier, start, (end.oversized ?? -1) + 1, isFullyRead(end, progress) ? end.offset : 0);
  return settled > progress.next ? settled : undefined;
}

function nextOffset({ position = 0 }: PartitionEnd, progress: Progress | undefined): number {
  return progress?.next || position;
}

function isFullyRead(end: PartitionEnd, progress: Progress | undefined): boolean {
  // An end that is before the finished records belongs to a new topic, of which nothing is read yet.
  return end.offset === nextOffset(end, progress) || end.offset === 0 || end.drained;
}

function isOfNewTopic({ offset }: PartitionEnd, progress: Progress | undefined): boolean {
  return progress !== undefined && (progress.epoch > 0 || offset < progress.next || offset <= progress.first[0]);
}

function proposedTime({ proposal }: Watermark, readUpTo: number): number {
  return proposal && readUpTo >= proposal.probedAt ? proposal.eventTime : -Infinity;
}

/** A proposal stays until every partition is read up to it. A consumer one probe behind would never reach the newest. */
function nextProposal({ proposal }: Watermark, times: readonly PartitionTime[], next: Proposal): Proposal | undefined {
  if (proposal && times.some(({ eventTime }) => eventTime === -Infinity)) return proposal;
  return Number.isFinite(next.eventTime) ? next : undefined;
}

/** A new topic with no event yet says nothing of the time. Runs from the old one need time to pass, so the clock moves it. */
function timeOfEmptyTopic({ time, readUpTo }: Watermark, now: number, { maxOutOfOrder }: TimeSettings): PartitionTime {
  const eventTime = time === undefined ? now - WRITE_DELAY : time + maxOutOfOrder + now - (readUpTo ?? now);
  return { readUpTo: now, eventTime };
}

/** Keeps to `MAX_PENDING` by dropping the probe whose neighbours are closest in time, which loses the least. */
function thinned(pending: PartitionWatermark["pending"]): PartitionWatermark["pending"] {
  if (pending.length <= MAX_PENDING) return pending;
  const gaps = pending.slice(2).map(([time], index) => time - pending[index][0]);
  return pending.toSpliced(gaps.indexOf(Math.min(...gaps)) + 1, 1);
}

/**
 * A partition's time is that of its latest event, plus the time for which it is known to have been idle. A replayed
 * record is written long after its timestamp, so idle time starts no earlier than the probes allow.
 */
function eventTimeOf(latest: EventTimeProgress, readUpTo = -Infinity, eventAfter = -Infinity): number {
  return (latest.floor ?? latest.time) + Math.max(0, readUpTo - WRITE_DELAY - Math.max(latest.writtenAt, eventAfter));
}

/** Of the finished records. A timestamp from the future says nothing of how far the consumer is, and would hide any lag. */
function latestTimestampOf(progress: Progress | undefined): number {
  if (!progress) return -Infinity;
  const { highestTimestamp, updatedAt } = progress;
  return highestTimestamp >= 0 && highestTimestamp <= updatedAt + WRITE_DELAY ? highestTimestamp : -Infinity;
}

function lastWrittenAt({ next, highestTimestamp, updatedAt }: Progress): number {
  return highestTimestamp < 0 && next > 0 ? updatedAt : Math.min(highestTimestamp, updatedAt);
}

function raised(before: Watermark, times: readonly PartitionTime[], settings: TimeSettings): Watermark {
  const least = (name: keyof PartitionTime): number => times.reduce((low, time) => Math.min(low, time[name]), Infinity);
  const readUpTo = least("readUpTo");
  const time = settings.inEventTime ? least("eventTime") - settings.maxOutOfOrder : readUpTo - WRITE_DELAY;
  // Events of one millisecond go in the order of their sources, so none is released until all of them are read.
  const margin = settings.hasSeveralSources ? 1 : 0;
  return { time: higher(before.time, time - margin), readUpTo: higher(before.readUpTo, readUpTo) };
}

function higher(before: number | undefined, now: number): number | undefined {
  return Number.isFinite(now) ? Math.max(before ?? now, now) : before;
}
