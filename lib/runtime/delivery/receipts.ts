// A receipt is a small item that says which outboxes of one journal entry were delivered. Writing one contends with
// nobody, and losing one only repeats an alert.
import { FORMAT, pack, unpack } from "../commit/envelope";
import { ENTRY_LIFE, type Journal } from "../commit/journal";
import type { PendingOutbox } from "../commit/journal-view";
import { ALWAYS, expiryAt, type StoredItem } from "../commit/store";
import type { Invocation } from "../invocation";
import type { Route } from "./message";

/** For each destination that was tried: true, or after a failure the places of the messages that did get through. */
export type Receipt = Partial<Record<Route, true | number[]>>;

/** Gives the receipts by entry, and takes the outboxes that they show as delivered out of the journal's view. */
export async function readReceipts(
  { store }: Pick<Invocation, "store">,
  journal: Journal,
  outboxes: readonly PendingOutbox[],
): Promise<Map<number, Receipt>> {
  const origins = [...new Set(outboxes.map(({ origin }) => origin))];
  if (origins.length === 0) return new Map();
  const items = await store.read(origins.map((origin) => receiptPk(journal, origin)));
  const receipts = new Map(origins.map((origin) => [origin, receiptIn(items.get(receiptPk(journal, origin)))]));
  for (const outbox of outboxes) if (receipts.get(outbox.origin)![outbox.route] === true) markSent(journal, outbox);
  return receipts;
}

export async function writeReceipt(
  invocation: Invocation,
  journal: Journal,
  origin: number,
  receipt: Receipt,
): Promise<void> {
  const body = pack(JSON.stringify(receipt));
  const expiresAt = expiryAt(invocation.now() + ENTRY_LIFE);
  await invocation.store.write({ pk: receiptPk(journal, origin), format: FORMAT, body, expiresAt }, ALWAYS);
}

export function markSent(journal: Journal, { origin, route }: PendingOutbox): void {
  journal.view.markSent([origin, route]);
  journal.newlySent.push([origin, route]);
}

function receiptPk({ name }: Journal, origin: number): string {
  return `receipt#${name}#${origin}`;
}

function receiptIn(item: StoredItem | undefined): Receipt {
  try {
    return item ? (JSON.parse(unpack(item.body).toString()) as Receipt) : {};
  } catch {
    // A damaged receipt proves nothing, so its alerts are sent again.
    return {};
  }
}
