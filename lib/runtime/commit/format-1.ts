// Carrying on from a table of format 1, which had no journal. Each key's item held its state, the offsets that it had
// taken and its unsent alerts, and each partition had an item with its progress.
//
// The old functions may still be running. They write only on condition that an item is unchanged, and refuse an item of
// a newer format. So rewriting an item as it is, but marked as format 2, fences them out of it. The partitions are fenced
// once, which fails every old batch that begins later. Until those under way must have ended, each key is fenced as well,
// before its item is used.
import { parseJson } from "../../core/json";
import { keyText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import type { Output } from "../../engine/output/alert";
import type { OutboxMessage } from "../delivery/message";
import { KeyedState } from "../operator/keyed-state";
import type { Progress } from "../watermark/progress";
import { Document, type DocumentContext, updateDocument } from "./document";
import { FORMAT, refuseNewerFormat, UnreadableError, unpack } from "./envelope";
import { tombstone } from "./key-item";
import type { Store, StoredItem } from "./store";

const PARTITION_LIST = "partitions";
const PAGE_PREFIX = "page/";

type OldItemHeader = [
  generation: number,
  key: readonly unknown[],
  offsets: [string, number][],
  writer: number,
  waiting: number,
  releasedUpTo: number | null,
];

/** Stops the old functions from finishing any more records. Gives `undefined` if they never began on any. */
export async function fencePartitions(context: DocumentContext): Promise<Progress[] | undefined> {
  const pks = (await updateDocument<string[]>(context, PARTITION_LIST, (listed = []) => listed))!;
  if (pks.length === 0) return undefined;
  const all: Progress[] = [];
  for (const pk of pks) {
    const stored = await updateDocument<Progress | null>(context, pk, (progress = null) => progress);
    if (!stored) continue;
    const { topic, partition, epoch, first, next, highestTimestamp, reach, updatedAt } = stored;
    all.push({ topic, partition, epoch, first, next, highestTimestamp, reach, updatedAt });
  }
  return all;
}

/** For a table that no function of this release has run on yet. */
export async function readOldProgress(context: DocumentContext): Promise<Progress[]> {
  const { value: pks = [] } = await Document.read<string[]>(context, PARTITION_LIST);
  const documents = await Promise.all(pks.map((pk) => Document.read<Progress | null>(context, pk)));
  return documents.flatMap(({ value }) => value ?? []);
}

/** Stops the old functions from writing a key, and gives its item as it then is. */
export async function fenceKey(
  store: Store,
  pk: string,
  seen: StoredItem | undefined,
  now: number,
): Promise<StoredItem> {
  for (let item = seen; ; item = (await store.read([pk])).get(pk)) {
    if (item && item.format >= FORMAT) return item;
    const fenced = item ? { ...item, format: FORMAT } : tombstone(pk, undefined, now);
    const writeId = await store.write(fenced, item?.writeId);
    if (writeId !== undefined) return { ...fenced, writeId };
  }
}

/** A fenced item keeps its old layout. Only a flush writes the new one, and it always names its entry. */
export function hasOldLayout({ entry }: StoredItem): boolean {
  return entry === undefined;
}

/** Gives `undefined` for a key that was fenced before it had an item. Throws if the item is damaged. */
export function openOldItem(
  { body }: StoredItem,
  group: KeyGroup,
  out: Output,
): { key: KeyedState; generation: number } | undefined {
  const content = unpack(body).toString();
  if (content === "") return undefined;
  const end = content.indexOf("\n");
  const [generation, key, offsets, , waiting, takenUpTo] = parseJson(content.slice(0, end)) as OldItemHeader;
  const header = { key, waiting, takenUpTo, offsets: Object.fromEntries(offsets) };
  return { key: KeyedState.restore(group, header, content.slice(end + 1), out), generation };
}

export function keyTextInOldItem({ body }: StoredItem): string | undefined {
  const content = unpack(body).toString();
  return content === "" ? undefined : keyText((parseJson(content.slice(0, content.indexOf("\n"))) as OldItemHeader)[1]);
}

/** The alerts that a key had committed and not yet sent. Those that did not fit its item are in pages of their own. */
export async function readOldOutbox(store: Store, { pk, outbox }: StoredItem): Promise<OutboxMessage[]> {
  const content = unpack(outbox!);
  const end = content.indexOf("\n") + 1;
  const { pages: [name, count] = ["", 0] } = JSON.parse(content.toString("utf8", 0, end)) as {
    pages?: [string, number];
  };
  const pks = Array.from({ length: count }, (_, page) => `${PAGE_PREFIX}${pk}/${name}/${page}`);
  const pages = await store.read(pks);
  if (pages.size < count) throw new UnreadableError("a page of its outbox is missing");
  const lines = Buffer.concat([content.subarray(end), ...pks.map((page) => unpack(pages.get(page)!.body))]).toString();
  return lines
    .split("\n")
    .slice(0, -1)
    .map((line) => {
      const [address, body] = line.split("\t");
      const [route, id, kind, ruleId] = JSON.parse(address) as [OutboxMessage["route"], string, "match", string | null];
      return { route, id, kind, ruleId: ruleId ?? undefined, body };
    });
}

export function isOutboxPage(pk: string): boolean {
  return pk.startsWith(PAGE_PREFIX);
}

/** Removes a page once its key's item has no outbox, which is when the journal has taken the alerts over. */
export async function removePageIfSpent(store: Store, pk: string): Promise<void> {
  const [, keyPk] = pk.split("/");
  const item = (await store.read([keyPk])).get(keyPk);
  if (item) refuseNewerFormat(item);
  if (!item?.outbox) await store.remove(pk);
}
