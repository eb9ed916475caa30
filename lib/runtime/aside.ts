import type { Notice } from "../engine/output/alert";
import { digest } from "../core/digest";
import { causeOf } from "../core/cause";
import type { Store, StoredItem } from "./store";

/** Copies a damaged item to where nothing overwrites it and it never expires, and gives the notice to send. */
export async function keepAside(store: Store, item: StoredItem, error: unknown): Promise<Notice> {
  const { format, body, outbox } = item;
  const pk = `aside#${item.pk}#${digest(item.writeId + Buffer.from(body).toString("base64"), 8)}`;
  // A failed condition means that an earlier attempt made the copy.
  await store.write({ pk, format, body, outbox }, undefined);
  return {
    kind: "rejected",
    reason: `the stored item ${item.pk} cannot be read (${causeOf(error)}); it is kept as ${pk}`,
  };
}
