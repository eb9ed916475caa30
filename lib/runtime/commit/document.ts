import { causeOf } from "../../core/text";
import { digest } from "../../core/digest";
import type { Notice } from "../../engine/output/alert";
import { FORMAT, pack, refuseNewerFormat, unpack } from "./envelope";
import { expiryAt, type Store, type StoredItem } from "./store";

export const QUARANTINE_PREFIX = "aside#";
/** Time enough to look into the damage. A copy may hold personal data, so it does not stay for ever. */
const QUARANTINE_LIFE = 90 * 86_400_000;

/** Keeps a copy of a damaged item where nothing overwrites it, and gives the notice to send. */
export async function quarantine(store: Store, item: StoredItem, error: unknown, now: number): Promise<Notice> {
  const { format, body, outbox } = item;
  const pk = `${QUARANTINE_PREFIX}${item.pk}#${digest(item.writeId + Buffer.from(body).toString("base64"), 8)}`;
  // A failed condition means that an earlier attempt made the copy.
  await store.write({ pk, format, body, outbox, expiresAt: expiryAt(now + QUARANTINE_LIFE) }, undefined);
  const reason = `the stored item ${item.pk} cannot be read (${causeOf(error)}); it is kept as ${pk}`;
  return { kind: "rejected", reason };
}

/** What a document needs of its caller. */
export interface DocumentContext {
  readonly store: Store;
  /** Deals with a damaged item, which then counts as missing. It may throw instead. */
  onDamage(item: StoredItem, error: unknown): Promise<void>;
}

/** An item that holds one JSON value, as this invocation last saw it. */
export class Document<T> {
  value: T | undefined;

  private constructor(
    private readonly store: Store,
    private readonly pk: string,
    private writeId: string | undefined,
  ) {}

  static async read<T>(context: DocumentContext, pk: string): Promise<Document<T>> {
    return Document.from(context, pk, await context.store.read([pk]));
  }

  /** For a caller that has read `pk` together with other items. */
  static async from<T>(context: DocumentContext, pk: string, items: Map<string, StoredItem>): Promise<Document<T>> {
    const item = items.get(pk);
    const document = new Document<T>(context.store, pk, item?.writeId);
    if (!item) return document;
    refuseNewerFormat(item);
    try {
      document.value = JSON.parse(unpack(item.body).toString()) as T;
    } catch (error) {
      await context.onDamage(item, error);
    }
    return document;
  }

  /** Returns false if someone else has written it since it was read. */
  async replace(value: T): Promise<boolean> {
    const item = { pk: this.pk, format: FORMAT, body: pack(JSON.stringify(value)) };
    const writeId = await this.store.write(item, this.writeId);
    if (writeId === undefined) return false;
    this.value = value;
    this.writeId = writeId;
    return true;
  }
}

/** Reads, changes and writes a document until no one else gets in between. `change` gives `undefined` to leave it. */
export async function updateDocument<T>(
  context: DocumentContext,
  pk: string,
  change: (value: T | undefined) => T | undefined,
): Promise<T | undefined> {
  for (;;) {
    const document = await Document.read<T>(context, pk);
    const value = change(document.value);
    if (value === undefined || (await document.replace(value))) return document.value;
  }
}
