import { type Courier, messageOf } from "./courier";
import { hashOfKey } from "./key-item";
import type { Route } from "./letter";
import { lettersOf } from "./outbox";
import type { Message } from "./delivery/sink";
import type { Store, StoredItem } from "./store";

/** Letters of many keys go out together, to fill a sink's batches, but no more than this is held at once. */
const SEND_AT_CHARACTERS = 2 * 1024 * 1024;

/** The messages that are not out yet, each with the item whose outbox holds it. */
type Pile = Map<Message, StoredItem>;

/**
 * Sends the outboxes of committed items, and gives the error of each that is not all out. One sink's failure stops no
 * other. `brokenRoutes` holds the error of each route that has failed, in this call or an earlier one.
 */
export async function publish(
  items: readonly StoredItem[],
  store: Store,
  courier: Courier,
  brokenRoutes = new Map<Route, unknown>(),
): Promise<Map<StoredItem, unknown>> {
  const failures = new Map<StoredItem, unknown>();
  const piles = new Map<Route, Pile>();
  let characters = 0;

  async function send([route, pile]: [Route, Pile]): Promise<void> {
    // After a failure a route gets nothing more, so that a key's later alerts do not overtake its earlier ones.
    if (!brokenRoutes.has(route)) {
      await courier
        .send(route, [...pile.keys()], (message) => pile.delete(message))
        .catch((error: unknown) => brokenRoutes.set(route, error));
    }
    for (const owner of pile.values()) failures.set(owner, brokenRoutes.get(route));
  }

  async function sendPiles(): Promise<void> {
    await Promise.all([...piles].map(send));
    piles.clear();
    characters = 0;
  }

  for (const item of items) {
    try {
      for await (const letters of lettersOf(item, store)) {
        for (const letter of letters) {
          if (!piles.has(letter.route)) piles.set(letter.route, new Map());
          piles.get(letter.route)!.set(messageOf(letter, hashOfKey(item.pk)), item);
          characters += letter.body.length;
        }
        if (characters >= SEND_AT_CHARACTERS) await sendPiles();
      }
    } catch (error) {
      failures.set(item, error);
    }
  }
  await sendPiles();
  return failures;
}
