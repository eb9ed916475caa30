import type { Settings } from "./parts";
import type { PartitionEnd, ProbeReport } from "./watermark/probe";
import { nameOf, type Progress, type Reach } from "./progress";
import type { Evidence, Proposal, Watermark } from "./watermark";

/** How long a record may take from getting its timestamp to lying in the log. */
export const WRITE_DELAY = 2_000;

/** For each partition. A consumer far behind meets fewer, wider steps of the watermark; the item stays small. */
const MAX_PENDING = 16;

/** How far one partition has come; `-Infinity` holds everything back, and `Infinity` nothing. */
interface Front {
  readonly readUpTo: number;
  readonly eventTime: number;
}

/**
 * Silence is no evidence, as an idle partition looks like a stalled consumer; end offsets are. `progress` must be read
 * before the probe is made: else a busy partition's later events would count beside an empty one's earlier silence.
 */
export function afterProbe(
  before: Watermark,
  probe: ProbeReport,
  progress: readonly Progress[],
  settings: Settings,
): Watermark {
  const progressByName = new Map(progress.map((own) => [nameOf(own), own]));
  const evidenceByName = new Map(before.partitions?.map((evidence) => [evidence.name, evidence]));
  const partitions: Evidence[] = [];
  let leastOfEvents = Infinity;
  const fronts = probe.partitions.map((end): Front => {
    const own = progressByName.get(nameOf(end));
    const evidence = weigh(evidenceByName.get(nameOf(end)), before.probedAt, end, probe.time, own);
    partitions.push(evidence);
    const { readUpTo = -Infinity, eventAfter } = evidence;
    if (!own?.reach) return { readUpTo, eventTime: isFullyRead(end, own) ? Infinity : agreed(before, readUpTo) };
    const eventTime = eventTimeOf(own.reach, readUpTo, eventAfter);
    leastOfEvents = Math.min(leastOfEvents, eventTime);
    return { readUpTo, eventTime };
  });
  const isRemade = probe.partitions.some((end) => isOfNewTopic(end, progressByName.get(nameOf(end))));
  if (isRemade && fronts.every(({ eventTime }) => eventTime === Infinity)) {
    fronts.push(frontOfEmptyTopic(before, probe.time, settings));
  }
  const proposal = proposalAfter(before, fronts, { probedAt: probe.time, eventTime: leastOfEvents });
  return { ...raised(before, fronts, settings), probedAt: probe.time, partitions, proposal };
}

function agreed({ proposal }: Watermark, readUpTo: number): number {
  return proposal && readUpTo >= proposal.probedAt ? proposal.eventTime : -Infinity;
}

/** One stands until all have agreed, or a consumer that is always a probe behind would never agree to any. */
function proposalAfter({ proposal }: Watermark, fronts: readonly Front[], next: Proposal): Proposal | undefined {
  if (proposal && fronts.some(({ eventTime }) => eventTime === -Infinity)) return proposal;
  return Number.isFinite(next.eventTime) ? next : undefined;
}

function isOfNewTopic({ offset }: PartitionEnd, progress: Progress | undefined): boolean {
  return progress !== undefined && (progress.epoch > 0 || offset < progress.next || offset <= progress.first[0]);
}

/** A new topic with no event yet says nothing of the time, but the old one's runs and waiting events need it to pass. */
function frontOfEmptyTopic({ time, readUpTo }: Watermark, now: number, { maxOutOfOrder }: Settings): Front {
  const eventTime = time === undefined ? now - WRITE_DELAY : time + maxOutOfOrder + now - (readUpTo ?? now);
  return { readUpTo: now, eventTime };
}

/** Trusts that a partition with no progress for `idleAfter` has nothing to read, and that none exists but those seen. */
export function afterSilence(
  before: Watermark,
  now: number,
  progress: readonly Progress[],
  settings: Settings,
): Watermark {
  const fronts = progress.map((own): Front => {
    const isIdle = now - own.updatedAt >= settings.idleAfter!;
    if (!isIdle) return { readUpTo: lastWrittenAt(own), eventTime: own.reach ? eventTimeOf(own.reach) : -Infinity };
    return { readUpTo: now, eventTime: own.reach ? eventTimeOf(own.reach, now) : Infinity };
  });
  return raised(before, fronts, settings);
}

function weigh(
  before: Evidence | undefined,
  probedAt: number | undefined,
  end: PartitionEnd,
  time: number,
  progress?: Progress,
): Evidence {
  const { epoch = 0, next = 0, reach } = progress ?? {};
  const grewAfter = before?.end === end.offset ? before.grewAfter : probedAt;
  const hasNewEvent = before?.epoch !== epoch || before.eventOffset !== reach?.offset;
  const known = {
    name: nameOf(end),
    epoch,
    end: end.offset,
    grewAfter,
    eventAfter: hasNewEvent ? grewAfter : before.eventAfter,
    eventOffset: reach?.offset,
  };
  if (isFullyRead(end, progress)) return { ...known, readUpTo: time, pending: [] };

  // Offsets of one topic say nothing about another that was made in its place.
  const earlier = before?.epoch === epoch && before.end <= end.offset ? before.pending : [];
  const readUpTo = earlier.findLast(([, offset]) => offset <= next)?.[0] ?? before?.readUpTo;
  if (end.offset < next) return { ...known, readUpTo, pending: [] };
  const pending = earlier.filter(([, offset]) => offset > next && offset < end.offset);
  return { ...known, readUpTo, pending: thinned([...pending, [time, end.offset]]) };
}

function isFullyRead({ offset, drained }: PartitionEnd, progress: Progress | undefined): boolean {
  const next = progress?.next ?? 0;
  // An end before what is finished is a new topic's, of which nothing is read.
  return offset === next || offset === 0 || drained;
}

/** Drops the probe whose neighbours are closest in time. */
function thinned(pending: Evidence["pending"]): Evidence["pending"] {
  if (pending.length <= MAX_PENDING) return pending;
  const gaps = pending.slice(2).map(([time], index) => time - pending[index][0]);
  return pending.toSpliced(gaps.indexOf(Math.min(...gaps)) + 1, 1);
}

/**
 * A partition advances by the time for which it is known to have had no event. A replayed record is written long after
 * its timestamp, so that time starts no earlier than the probes allow.
 */
function eventTimeOf(reach: Reach, readUpTo = -Infinity, eventAfter = -Infinity): number {
  return (reach.floor ?? reach.time) + Math.max(0, readUpTo - WRITE_DELAY - Math.max(reach.writtenAt, eventAfter));
}

function lastWrittenAt({ next, highestTimestamp, updatedAt }: Progress): number {
  return highestTimestamp < 0 && next > 0 ? updatedAt : Math.min(highestTimestamp, updatedAt);
}

function raised(before: Watermark, fronts: readonly Front[], { timeOf, maxOutOfOrder }: Settings): Watermark {
  const readUpTo = Math.min(...fronts.map((front) => front.readUpTo));
  const time = timeOf ? Math.min(...fronts.map((front) => front.eventTime)) - maxOutOfOrder : readUpTo - WRITE_DELAY;
  return { time: higher(before.time, time), readUpTo: higher(before.readUpTo, readUpTo) };
}

function higher(before: number | undefined, now: number): number | undefined {
  return Number.isFinite(now) ? Math.max(before ?? now, now) : before;
}
