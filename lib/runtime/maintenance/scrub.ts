// For a table in which nothing expires, as that of `dev`. It flushes the whole journal, and then rewrites the flushed
// entries without their keys. They are not removed, because a writer with an old view could then use a number again.
import { flush } from "../commit/flush";
import { type Journal, partsOf } from "../commit/journal";
import { decodeOutbox, encodeOutboxes } from "../delivery/message";
import type { Invocation } from "../invocation";
import type { Runtime } from "../runtime";
import { withTable } from "./change-keys";
import type { ErasedValue } from "./erased-value";

/** Removes every older state from the journals, and the delivered alerts and notices that name the subject. */
export function scrubJournals(runtime: Runtime, subject: ErasedValue): Promise<void> {
  return withTable(runtime, async (invocation) => {
    for (const journal of invocation.journals) {
      await flush(invocation, journal, journal.view.head);
      await scrubFlushed(invocation, journal, subject);
    }
  });
}

async function scrubFlushed(invocation: Invocation, journal: Journal, subject: ErasedValue): Promise<void> {
  const { store } = invocation;
  for await (const items of store.scan(`${journal.manifestPk}#`)) {
    for (const item of items) {
      if (Number(item.pk.split("#")[2]) >= journal.view.start) continue;
      const { facts, keys, outboxes } = (await journal.open(invocation, item))?.contents ?? {};
      if (!facts || !keys || !outboxes) continue;
      // A copy that a checkpoint carried forward is of no use once that checkpoint is flushed too.
      const own = outboxes.filter(({ origin }) => origin === undefined).flatMap(decodeOutbox);
      const kept = own.filter(({ body }) => !subject.isIn(body));
      if (keys.length === 0 && kept.length === outboxes.reduce((sum, { count }) => sum + count, 0)) continue;
      const { body } = await journal.prepare(invocation, {
        facts,
        keys: [],
        blocks: [],
        outboxes: encodeOutboxes(kept),
      });
      if ((await store.write({ ...item, body }, item.writeId)) === undefined) continue;
      for (const pk of partsOf(item)) await store.remove(pk);
    }
  }
}
