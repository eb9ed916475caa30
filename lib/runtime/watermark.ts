import { Document } from "./document";
import { MAX_TIME } from "./limits";
import type { Store } from "./store";

export const WATERMARK = "watermark";

/** The watermark's item. */
export interface Watermark {
  /** No unread event is before this. It never goes back. */
  readonly time?: number;
  /** By the wall clock: every record written before this is finished. */
  readonly readUpTo?: number;
  /** When the probe last answered. */
  readonly probedAt?: number;
  readonly partitions?: readonly Evidence[];
  readonly proposal?: Proposal;
}

/**
 * In event time, how far the partitions with events had come at a probe. One with no event agrees once it is read up to
 * that probe: if it gets only tombstones or bad records, it may never be found fully read.
 */
export interface Proposal {
  readonly probedAt: number;
  readonly eventTime: number;
}

/** What the probes have shown of one partition. */
export interface Evidence {
  readonly name: string;
  readonly epoch: number;
  /** Its end offset at the last probe. */
  readonly end: number;
  /** Its last record was written after this. */
  readonly grewAfter?: number;
  /** The same for its last finished event, which lies at `eventOffset`. */
  readonly eventAfter?: number;
  readonly eventOffset?: number;
  readonly readUpTo?: number;
  /** Probes whose end offset is not finished yet, oldest first. */
  readonly pending: readonly (readonly [time: number, end: number])[];
}

/** For a replay, which knows without a probe that no event before `time` is left. The next sweep fires what is due. */
export async function raiseWatermark(store: Store, time: number): Promise<void> {
  for (;;) {
    const [document] = await Document.read<[Watermark]>(store, [WATERMARK]);
    if (time <= (document.value?.time ?? -Infinity)) return;
    if (await document.replace({ ...document.value, time: Math.min(time, MAX_TIME) })) return;
  }
}
