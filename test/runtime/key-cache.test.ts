import { blocksOf } from "../../lib/runtime/commit/entry";
import { JournalView } from "../../lib/runtime/commit/journal-view";

const MEGABYTE = 1024 * 1024;
const decoded = { group: { aggregates: { all: [] } } };

/** Commits a new state of each key in turn, keeps its objects, and gives the keys whose objects are kept at the end. */
function keptAfter(texts) {
  const view = new JournalView(1, 0, 1);
  texts.forEach((text, index) => {
    const keys = [{ groupId: "g", text, timerAt: Infinity, expiresAt: Infinity, hasItem: false }];
    view.apply(index + 1, { facts: { at: 0 }, keys, blocks: [], outboxes: [] }, 1);
    view.cache.keepDecoded(view.find("g", text), decoded, MEGABYTE);
  });
  return [...view.records()].flatMap((record) => (record.decoded ? record.text : [])).join("");
}

test("a key that changes again and again pushes no other out of the cache", () => {
  expect(keptAfter([..."ab", ..."c".repeat(100)])).toBe("abc");
});

test("a full cache drops the keys that changed longest ago", () => {
  expect(keptAfter([..."abcdefgh"])).toBe("defgh");
});

test("a state can be read after its text has left the cache, and after a newer one has replaced it", () => {
  const view = new JournalView(1, 0, 1);
  const commit = (text, state) => {
    const keys = [{ groupId: "g", text, timerAt: Infinity, expiresAt: Infinity, hasItem: false, state }];
    view.apply(view.head + 1, { facts: { at: 0 }, keys, blocks: blocksOf(keys), outboxes: [] }, 1);
    return view.find("g", text);
  };
  const records = [..."abcdef"].map((text) => commit(text, text.repeat(7 * MEGABYTE)));
  const read = () => records.map((record) => view.cache.stateOf(record).at(-1)).join("");
  expect(read()).toBe("abcdef");
  expect(records.map(({ state }) => state !== undefined)).toEqual([false, false, true, true, true, true]);
  commit("f", "newer");
  expect([read(), records.at(-1).state]).toEqual(["abcdef", undefined]);
});
