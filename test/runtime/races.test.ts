// In each of these an invocation is overtaken. If it could still commit, it would apply the first of a batch's records, and
// nobody would apply the second.
import { raiseWatermark } from "../../lib/runtime/watermark/watermark";
import { aWithoutB, begin, ENTRY, Rig, row } from "./rig";

const aThenAnyB = () =>
  begin("a").notFollowedBy("c").where("k == 'c'").followedByAny("b").where("k == 'b'").within("10s");

test("a finished record is not applied to a run that another partition started since", async () => {
  const rig = await Rig.with(aThenAnyB(), { partitions: 2 });
  const batch = rig.write("bb");
  rig.before(`write ${ENTRY}`, async () => {
    await rig.process(batch);
    await rig.feed("a", { partition: 1 });
  });
  await rig.process(batch.slice(0, 1));
  expect(rig.alerts).toEqual([]);
});

test("nor to a run that ended and started again meanwhile", async () => {
  const rig = await Rig.with(aThenAnyB(), { partitions: 2 });
  await rig.feed("a", { partition: 1 });
  const batch = rig.write("bb");
  rig.before(`write ${ENTRY}`, async () => {
    await rig.feed("c", { partition: 1 });
    await rig.process(batch);
    await rig.feed("a", { partition: 1 });
  });
  await rig.process(batch.slice(0, 1));
  expect(rig.alerts).toEqual([]);
});

test("a finished record starts no run of a version that has begun to drain", async () => {
  const rig = await Rig.with(aWithoutB());
  const batch = rig.write("ab");
  rig.before(`write ${ENTRY}`, async () => {
    await rig.deploy(row(aWithoutB()), row(begin("x").options({ onUpdate: "drain" }), { version: 2 }));
    await rig.process(batch);
  });
  await rig.process(batch.slice(0, 1));
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual([]);
});

test("older rules do not go on in a partition that newer ones have begun", async () => {
  const rig = await Rig.with(begin("c"));
  await rig.feed("x");
  const batch = rig.write("ab");
  rig.before(`write ${ENTRY}`, async () => {
    await rig.deploy(row(aWithoutB()));
    await rig.process(batch.slice(0, 1));
  });
  await rig.process(batch);
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual([]);
});

test.each([
  ["a sweep", (rig) => rig.sweep()],
  ["a batch", (rig) => rig.feed("a")],
])("%s does not judge older rules by a watermark that passed an event which newer ones skipped", async (_, act) => {
  const rig = await Rig.with(aWithoutB(), { partitions: 2 });
  await rig.feed("a");
  rig.before("read watermark", async () => {
    await rig.deploy(row(begin("x")));
    await rig.feed("b", { partition: 1 });
    await raiseWatermark(rig.store, (rig.now += 20_000));
  });
  await act(rig);
  expect(rig.alerts).toEqual([]);
});
