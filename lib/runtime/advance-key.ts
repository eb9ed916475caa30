import type { KeyGroup } from "../engine/key-group";
import { keepAside } from "./aside";
import { mayBeDisputed, needsFence } from "./dispute";
import { isByWatermark } from "./due";
import { Findings } from "./findings";
import type { Arrival } from "./intake";
import { decodeKeyItem, emptyKeyItem, type KeyItem } from "./key-item";
import { KeyTime } from "./key-time";
import type { Partition } from "./partition";
import { OvertakenError, type Pass } from "./pass";
import { seal } from "./seal";
import type { Item, StoredItem } from "./store";

/** One key's share of a slice. The timers bring no arrivals. */
export interface KeyWork {
  readonly pk: string;
  readonly group: KeyGroup;
  readonly arrivals: readonly Arrival[];
}

export interface Attempt {
  /** What to commit; nothing if the key is unchanged. */
  readonly item?: Item;
  readonly findings: Findings;
  /** Partitions to claim before the commit. */
  readonly claims: readonly Partition[];
  /** False if the outbox filled first. */
  readonly finished: boolean;
}

/** Advances a key in memory. Its stored outbox is empty. */
export async function advanceKey(work: KeyWork, stored: StoredItem | undefined, pass: Pass): Promise<Attempt> {
  const { pk, group, arrivals } = work;
  const occasion = `${pk} ${stored?.writeId ?? arrivals[0].position}`;
  const findings = new Findings(pass.parts.destinations, group.rules, occasion);
  const item = (stored && (await open(stored, work, pass, findings))) ?? emptyKeyItem(group, arrivals.at(0)?.key ?? []);
  // Under older rules, the runs of newer ones would be dropped as gone.
  if (item.generation > pass.generation) throw new OvertakenError(`${pk} has rules of generation ${item.generation}`);

  const time = new KeyTime(item, group, pass, findings);
  // A key that ends as it began has still changed: unwritten, it would let a stale invocation commit the first half.
  const changed = (): boolean => item.state.changed || time.changed || !findings.isEmpty;
  const isNew = item.offsets.size === 0;
  const partitions = new Set<Partition>();
  let fenced = false;
  let finished = true;
  for (const arrival of arrivals) {
    const { partition, offset } = arrival;
    if (offset <= (item.offsets.get(partition.source) ?? -1)) continue;
    // `7` and `"7"` are one key. It is spelled as in the first event that changed it, however the batches are cut.
    if (isNew && !item.state.changed && !time.changed) item.state = group.create(arrival.key);
    if (!(finished = time.accept(arrival))) break;
    item.offsets.set(partition.source, offset);
    partitions.add(partition);
    fenced ||= needsFence(arrival, group);
  }
  finished &&= time.catchUp();

  const visitedEarly = arrivals.length === 0 && isRipe(stored!, pass);
  if (!changed() && !fenced && !visitedEarly) return { findings, claims: [], finished };

  const writer = partitions.size === 1 ? [...partitions][0].source : undefined;
  const mixesPartitions = partitions.size > 1 || (!isNew && item.writer !== writer);
  const claims = mayBeDisputed(time, mixesPartitions, group) ? [...partitions] : [];
  if (partitions.size > 0) item.writer = writer;
  item.generation = pass.generation;
  return { item: seal(pk, item, group, stored?.due, pass, findings), findings, claims, finished };
}

/** Gives nothing for a damaged item, once it is kept aside. */
async function open(stored: StoredItem, work: KeyWork, pass: Pass, out: Findings): Promise<KeyItem | undefined> {
  try {
    return decodeKeyItem(stored.body, work.group, out);
  } catch (error) {
    out.notice({ ...(await keepAside(pass.parts.store, stored, error)), key: work.arrivals.at(0)?.key });
    return undefined;
  }
}

/** Such an entry must move even if nothing happened, or every sweep would visit it. */
function isRipe({ due }: StoredItem, { watermark }: Pass): boolean {
  return due !== undefined && (!isByWatermark(due) || due.at <= watermark);
}
