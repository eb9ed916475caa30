import { AlertFollower } from "../../lib/runtime/maintenance/follow";
import { begin, ENTRY, Rig, row } from "./rig";

const HOUR = 3_600_000;
const a = (...numbers) => numbers.map((n) => ({ k: "a", n, user: `u${n}` }));

async function news(follower) {
  const messages = [];
  for (let polls = 0; polls < 2 || follower.isBehind; polls++) messages.push(...(await follower.poll()));
  return messages.map(({ kind, body }) => JSON.parse(body).events?.a[0].n ?? kind);
}

test("gives each new alert and notice once, and writes nothing", async () => {
  const rig = await Rig.with(begin("a"));
  for (let n = 0; n < 11; n++) await rig.feed(a(n));
  const follower = new AlertFollower(rig.store);
  expect(await news(follower)).toEqual([]);
  for (let n = 20; n < 29; n++) await rig.feed(a(n));
  await rig.feed([Buffer.from("{")]);
  const before = structuredClone([...rig.store.items.values()].map(({ writeId }) => writeId));
  expect(await news(follower)).toEqual([20, 21, 22, 23, 24, 25, 26, 27, 28, "rejected"]);
  expect(await news(follower)).toEqual([]);
  expect([...rig.store.items.values()].map(({ writeId }) => writeId)).toEqual(before);
});

test("can start before the table's first commit, or at a time in the past", async () => {
  const rig = new Rig();
  const early = new AlertFollower(rig.store);
  await early.poll();
  await rig.deploy(row(begin("a")));
  for (let n = 0; n < 6; n++, rig.now += 1_000) await rig.feed(a(n));
  expect(await news(early)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(await news(new AlertFollower(rig.store, { since: rig.now - 2_000 }))).toEqual([4, 5]);
});

test("goes on through a flush and a split, and does not repeat the unsent alerts that they carry forward", async () => {
  const rig = await Rig.with(begin("a"));
  const follower = new AlertFollower(rig.store);
  await follower.poll();
  rig.refusal = () => {
    throw new Error("the destination is down");
  };
  await rig.feed(a(1));
  await rig.sweep(7 * HOUR);
  await rig.feed(a(2));
  rig.settings.shards = 4;
  await rig.feed(a(3, 4, 5, 6, 7), { environment: "new" });
  expect((await news(follower)).sort()).toEqual([1, 2, 3, 4, 5, 6, 7]);
});

test("passes over a damaged entry", async () => {
  const rig = await Rig.with(begin("a"));
  const follower = new AlertFollower(rig.store);
  await follower.poll();
  await rig.feed(a(1));
  const last = rig.entries.at(-1);
  await rig.feed(a(2));
  expect(last.pk).toContain(ENTRY);
  rig.store.items.set(last.pk, { ...last, body: Buffer.from("\0damaged") });
  expect(await news(follower)).toEqual([2]);
});
