import { JournalView } from "../../lib/runtime/commit/journal-view";

const MEGABYTE = 1024 * 1024;
const decoded = { group: { aggregates: { all: [] } } };

/** Commits a new state of each key in turn, keeps its objects, and gives the keys whose objects are kept at the end. */
function keptAfter(texts) {
  const view = new JournalView(1, 0, 1);
  texts.forEach((text, index) => {
    const keys = [{ groupId: "g", text, timerAt: Infinity, expiresAt: Infinity, hasItem: false }];
    view.apply(index + 1, { facts: { at: 0 }, keys, blocks: [], outboxes: [] }, 1);
    view.keepDecoded(view.find("g", text), decoded, MEGABYTE);
  });
  return [...view.records()].flatMap((record) => (record.decoded ? record.text : [])).join("");
}

test("a key that changes again and again pushes no other out of the cache", () => {
  expect(keptAfter([..."ab", ..."c".repeat(100)])).toBe("abc");
});

test("a full cache drops the keys that changed longest ago", () => {
  expect(keptAfter([..."abcdefgh"])).toBe("defgh");
});
