// Shows that the simulation can fail. Each entry takes one safeguard out of the running code, by wrapping a method.
// Production code has no switches for this, and a method that has been renamed makes its entry throw.
import { MemoryStore } from "../../lib/connectors/dynamodb/memory-store";
import { Journal } from "../../lib/runtime/commit/journal";
import { JournalView } from "../../lib/runtime/commit/journal-view";
import { KeyCache } from "../../lib/runtime/commit/key-cache";
import { ALWAYS, IF_NEWER } from "../../lib/runtime/commit/store";
import { Dispatcher } from "../../lib/runtime/delivery/dispatcher";
import { KeyEvents } from "../../lib/runtime/intake";
import { Invocation } from "../../lib/runtime/invocation";
import { KeyedState } from "../../lib/runtime/operator/keyed-state";
import { Operator } from "../../lib/runtime/operator/operator";
import { Broker } from "./broker";
import { Capacity } from "./capacity";
import { wrap } from "./wrap";

const unconditional = (applies) => () =>
  wrap(MemoryStore, "write", (write, _, item, condition) => write(item, applies(item, condition) ? ALWAYS : condition));
const writing = (change) => () =>
  wrap(Journal, "prepare", (prepare, journal, context, entry) => prepare(context, change(entry, journal)));
const without = (name, when = (_facts) => true) =>
  writing((entry) => (when(entry.facts) ? { ...entry, facts: { ...entry.facts, [name]: undefined } } : entry));
const inCheckpoint = (change) =>
  writing((entry) =>
    entry.facts.checkpoint
      ? { ...entry, facts: { ...entry.facts, checkpoint: { ...entry.facts.checkpoint, ...change } } }
      : entry,
  );
const ofKeys = (change) =>
  writing((entry) => ({ ...entry, keys: entry.keys.map((key) => ({ ...key, ...change(key) })) }));

export const SAFEGUARDS: Record<string, () => () => void> = {
  "an entry is written only if there is none": unconditional(({ pk }) => /^journal#[\d.]+#/.test(pk)),
  "a flush writes an item only over an older state": unconditional((_, condition) => condition === IF_NEWER),
  "the watermark is written on condition": unconditional(({ pk }) => pk === "watermark"),
  "a flush is announced": without("flushing"),
  "an entry records the rules' generation": without("generation"),
  "an entry records the watermark": without("watermark"),
  "a shard that is not a partition's home records its offsets": without("applied"),
  "a checkpoint repeats each partition's progress": without("progress", ({ checkpoint }) => checkpoint),
  "a checkpoint repeats the other offsets": without("applied", ({ checkpoint }) => checkpoint),
  "a checkpoint says that items are alive": inCheckpoint({ itemsExpireAt: {} }),
  "a checkpoint says that items have timers": inCheckpoint({ firstItemTimer: undefined }),
  "a checkpoint carries unsent alerts forward": writing((entry) =>
    entry.facts.checkpoint ? { ...entry, outboxes: [] } : entry,
  ),
  "a key remembers that it has an item": ofKeys(() => ({ hasItem: false })),
  "a key's timer is listed": ofKeys(() => ({ timerAt: Infinity })),
  "a key is kept until it expires": ofKeys(({ expiresAt }) => ({ expiresAt: expiresAt - 60_000 })),
  "a key that another writer changed is computed again": () =>
    wrap(JournalView, "addKey", (add, view, key, entry) => {
      const older = view.find(key.groupId, key.text);
      add(key, entry);
      if (!older) return;
      const newer = view.find(key.groupId, key.text);
      view.keys.get(key.groupId).set(key.text, (entry.keys[newer.index] = Object.assign(older, newer)));
    }),
  "a commit that fails leaves no changed key in the cache": () =>
    wrap(KeyCache, "keepDecoded", (_keep, _cache, record, key) =>
      Object.defineProperty(record, "decoded", { get: () => key, set() {}, configurable: true }),
    ),
  "a cache that is behind the journal's start is dropped": () =>
    wrap(Journal, "catchUp", async (catchUp, journal, context, items, knownHead) =>
      journal.isLoaded ? void (await journal.readOn(context, 0)) : catchUp(context, items, knownHead),
    ),
  "a sealed journal takes no more entries": without("splitInto"),
  "an outbox stays until its destination has taken it": () =>
    wrap(Dispatcher, "send", (send, _, route, messages, onSent) =>
      send(route, messages, onSent).catch(() => messages.forEach((message) => onSent?.(message))),
    ),
  "the rules are read after the watermark": () => {
    const undo = wrap(Invocation, "readWatermark", async (read, invocation, journals) => {
      // The ledger takes a batch's reading of the rules as a sign that it knows its topic, so only sweeps are changed.
      if (!("failures" in invocation.report)) return read(journals);
      const current = await invocation.dependencies.rules.current();
      invocation.dependencies = { ...invocation.dependencies, rules: { current: async () => current } };
      return read(journals);
    });
    return undo;
  },
  "an event waits for the watermark": () => wrap(Operator, "mayTake", () => true),
  "a deadline waits for the watermark": () =>
    wrap(Operator, "safeTime", (safeTime, _, key, latest) => Math.max(safeTime(key, latest), latest) + 2_000),
  "waiting events are stored": () =>
    wrap(KeyedState, "wait", (wait, key, event) => {
      const { changedHere } = key;
      return [wait(event), (key.changedHere = changedHere)][0];
    }),
  "lost entries are announced": () =>
    wrap(Invocation, "announce", (announce, _, notices) =>
      announce(notices.filter(({ reason }) => !reason.includes("journal"))),
    ),
  "after lost entries, any key may have an item": () =>
    wrap(JournalView, "apply", (apply, view, ...args) => {
      apply(...args);
      view.hasLostEntries = false;
    }),
  "format 1 is fenced out of each key": () =>
    wrap(Invocation, "openLayout", async (open, { cache }) => {
      await open();
      if (cache.layout.upgradedAt) cache.layout = { ...cache.layout, upgradedAt: 1 };
    }),
  "a key of format 1 skips the records that it has taken": () =>
    wrap(KeyEvents, "run", (run, _, key, ...rest) =>
      run(key && Object.assign(key, { formatOneOffsets: undefined }), ...rest),
    ),
  "unsent alerts of format 1 are taken over": () =>
    wrap(MemoryStore, "write", (write, _, item, condition) =>
      write(item.format === 1 ? item : { ...item, outbox: undefined }, condition),
    ),
  "entries are spread over partition keys": () =>
    wrap(Capacity, "partitionKeyOf", (_keyOf, _, pk) => pk.replace(/^(journal#[\d.]+)#\d+$/, "$1#entries")),
  "the watermark waits for every partition": () => wrap(Broker, "ends", (ends, _, unread) => ends(unread).slice(0, 1)),
};
