import type { Output } from "../engine/output/alert";
import { keyText } from "../engine/key";
import type { KeyGroup } from "../engine/key-group";
import type { KeyState } from "../engine/key-state";
import type { Event } from "../core/event";
import { Document } from "./document";
import { isByWatermark } from "./due";
import { refuseNewerFormat } from "./envelope";
import { decodeKeyItem, keyPk } from "./key-item";
import { nameOf, PARTITION_LIST, type Progress, readProgress } from "./progress";
import type { Store } from "./store";
import { eventOf } from "./waiting";
import { type Watermark, WATERMARK } from "./watermark";

export interface PipelineStatus {
  readonly watermark?: number;
  /** By the wall clock: every record written before this is finished. */
  readonly readUpTo?: number;
  /** Those that have had a record. `end` is the end offset at the last probe. */
  readonly partitions: readonly (Progress & { readonly end?: number })[];
}

export interface KeyView {
  readonly pk: string;
  readonly key: readonly unknown[];
  readonly generation: number;
  /** The highest offset applied from each partition. */
  readonly offsets: Readonly<Record<string, number>>;
  readonly state: KeyState;
  readonly waiting: readonly { readonly time: number; readonly position: string; readonly event: Event }[];
  readonly hasOutbox: boolean;
  readonly bytes: number;
  /** The watermark at which the timers will look at it. */
  readonly due?: number;
  /** Epoch seconds. */
  readonly expiresAt?: number;
}

const UNHEARD: Output = { alert() {}, notice() {}, conditionFailed() {} };

export async function readStatus(store: Store): Promise<PipelineStatus> {
  const [{ value: mark }, list] = await Document.read<[Watermark, string[]]>(store, [WATERMARK, PARTITION_LIST]);
  const ends = new Map(mark?.partitions?.map(({ name, end }) => [name, end]));
  const partitions = (await readProgress(store, list.value))
    .map((progress) => ({ ...progress, end: ends.get(nameOf(progress)) }))
    .sort((a, b) => a.topic.localeCompare(b.topic) || a.partition - b.partition);
  return { watermark: mark?.time, readUpTo: mark?.readUpTo, partitions };
}

/** Reads one key's item, and changes nothing. */
export async function inspectKey(store: Store, group: KeyGroup, key: readonly unknown[]): Promise<KeyView | undefined> {
  const pk = keyPk(group, keyText(key));
  const stored = (await store.read([pk])).get(pk);
  if (!stored) return undefined;
  refuseNewerFormat(stored);
  const { generation, offsets, waiting, state } = decodeKeyItem(stored.body, group, UNHEARD);
  return {
    pk,
    key: state.key,
    generation,
    offsets: Object.fromEntries(offsets),
    state,
    waiting: waiting.events.map((held) => ({ time: held.time, position: held.position, event: eventOf(held) })),
    hasOutbox: stored.outbox !== undefined,
    bytes: stored.body.length + (stored.outbox?.length ?? 0),
    due: stored.due && isByWatermark(stored.due) ? stored.due.at : undefined,
    expiresAt: stored.expiresAt,
  };
}
