import { createRecordReader } from "../../lib/formats/source";
import { Pattern } from "../../lib/rule/builder/pattern";
import { fireTimers } from "../../lib/runtime/fire-timers";
import { aThenB, aWithoutB, begin, ENTRY, EVENT_TIME, Rig, START } from "./rig";

const at = (k, seconds, more = {}) => ({ k, t: START + seconds * 1000, ...more });
const HOUR = 3_600_000;

describe.each([
  ["processing time", {}, 0],
  ["event time", { ...EVENT_TIME, maxOutOfOrder: 5_000 }, 5_000],
])("an absence in %s", (_, settings, disorder) => {
  const start = () => Rig.with(aWithoutB(), { ...settings, partitions: 3 });

  test("comes within 10 seconds of its deadline on a silent topic, though two partitions are empty", async () => {
    const rig = await start();
    await rig.wait(4_000);
    await rig.feed([at("a", 4)]);
    await rig.wait(10_000 + disorder);
    expect(rig.alerts).toEqual([]);
    await rig.wait(8_000);
    expect(rig.sent.alerts).toMatchObject([{ kind: "match", time: START + 14_000 }]);
  });

  test("does not come while the consumer of any partition has stopped", async () => {
    const rig = await start();
    await rig.feed([at("a", 0), at("a", 0, { user: "v" })]);
    await rig.wait(4_000);
    const unread = rig.write([at("b", 4)], { partition: 2 });
    await rig.wait(20_000);
    expect(await rig.sweep(HOUR)).toMatchObject({ alerts: 0, readUpTo: START + 4_000 });
    await rig.process(unread);
    await rig.sweep();
    expect(rig.sent).toMatchObject({ alerts: [{ key: ["v"] }], notices: [] });
  });

  test("follows a consumer that stays an hour behind", async () => {
    const rig = await start();
    const log = rig.logs[0];
    for (let minute = 0; minute < 80; minute++) {
      rig.write([at("a", minute * 60, { user: `answered ${minute}` }), at("a", minute * 60)]);
      await rig.sweep(5_000);
      rig.write([at("b", minute * 60 + 5, { user: `answered ${minute}` })]);
      for (const record of log.slice(Math.max(0, log.length - 183), Math.max(0, log.length - 180))) {
        await rig.process([record]);
        await rig.sweep();
      }
      rig.now += 55_000;
    }
    expect(new Set(rig.sent.alerts.map(({ key }) => key[0]))).toEqual(new Set(["u"]));
    expect(rig.sent.notices).toEqual([]);
  });

  test.each([
    ["after its partition's events", 0],
    ["in a partition that has nothing else", 1],
  ])("is not held back by tombstones and bad records %s", async (_, partition) => {
    const rig = await start();
    await rig.feed([at("a", 0)]);
    for (let sweeps = 0; sweeps < 12; sweeps++) {
      const batch = rig.write([null, Buffer.from("{")], { partition });
      await rig.sweep(2_000);
      await rig.process(batch);
    }
    expect(rig.alerts).toEqual(["a"]);
  });

  test("waits for a partition that was added", async () => {
    const rig = await start();
    await rig.feed([at("a", 0)]);
    await rig.wait(2_000);
    rig.logs.push([]);
    rig.write([at("b", 2)], { partition: 3 });
    await rig.wait(30_000);
    expect(rig.alerts).toEqual([]);
  });

  test("is not held back by transaction markers", async () => {
    const rig = await start();
    await rig.feed([at("a", 0)]);
    const end = { topic: "events", partition: 0, offset: 2 };
    rig.probe = async ([{ offset }]) => ({ time: rig.now, partitions: [{ ...end, drained: offset === 1 }] });
    await rig.wait(20_000);
    expect(rig.alerts).toEqual(["a"]);
  });

  test("waits while the probe fails, and says why", async () => {
    const rig = await start();
    await rig.feed([at("a", 0)]);
    rig.probe = () => Promise.reject(new Error("no route"));
    expect(await rig.sweep(HOUR)).toMatchObject({ alerts: 0, probeError: { message: "no route" } });
  });

  test("needs `idleAfter` where there is no probe", async () => {
    const rig = await start();
    await rig.feed([at("a", 0)]);
    rig.now += 30_000;
    expect(await fireTimers(await rig.runtime("timers"))).toMatchObject({ alerts: 0 });
    rig.settings.idleAfter = 31_000;
    expect(await fireTimers(await rig.runtime("timers"))).toMatchObject({ alerts: 0 });
    rig.now += 1_000;
    expect(await fireTimers(await rig.runtime("timers"))).toMatchObject({ alerts: 1 });
  });

  test("is the same in a replay at full speed as in the live run", async () => {
    const [live, replay] = [await start(), await start()];
    for (let second = 0; second < 120; second += 2) {
      const partition = second % 3;
      const event = at("aabab"[second % 5], second, { user: `u${second % 7}` });
      await live.feed([event], { partition });
      replay.write([event], { partition, timestamp: live.now });
      await live.wait(2_000);
    }
    await live.wait(30_000);
    replay.now += HOUR;
    await replay.process(replay.logs.flat());
    await replay.sweep();
    const byId = ({ sent }) => sent.alerts.toSorted((a, b) => a.id.localeCompare(b.id));
    expect(live.sent.alerts.length).toBeGreaterThan(10);
    expect(byId(replay)).toEqual(byId(live));
  });
});

describe("processing time", () => {
  test("holds a record's timestamp between the watermark and now", async () => {
    const rig = await Rig.with(begin("a"));
    await rig.sweep();
    await rig.feed("a", { timestamp: START - HOUR });
    await rig.feed("a", { timestamp: START + HOUR });
    await rig.feed("a", { timestamp: START - 1_000 });
    rig.now += 500;
    await rig.feed("a", { timestamp: -1 });
    expect(rig.sent.alerts.map(({ time }) => time - START)).toEqual([-2_000, 0, 0, 500]);
  });

  test("an event that would pass a deadline waits for the other partitions", async () => {
    const rig = await Rig.with(aWithoutB(), { partitions: 2 });
    await rig.feed([{ k: "a", n: 1 }]);
    const unread = rig.write("b", { partition: 1 });
    rig.now += 20_000;
    await rig.feed([{ k: "a", n: 2 }]);
    await rig.process(unread);
    await rig.sweep(20_000);
    expect(rig.alerts).toEqual(["2"]);
  });

  test("with `partitionedByKey` it passes the deadline at once, except under another key", async () => {
    for (const [options, alerts] of [
      [{}, ["a"]],
      [{ keyBy: ["k"] }, []],
    ]) {
      const rig = await Rig.with(aWithoutB().options(options), { partitionedByKey: true });
      await rig.feed("a");
      rig.now += 20_000;
      await rig.feed("a");
      expect(rig.alerts).toEqual(alerts);
    }
  });
});

describe("event time", () => {
  const start = (pattern, more = {}) => Rig.with(pattern, { ...EVENT_TIME, maxOutOfOrder: 5_000, ...more });

  test("orders a key's events across partitions, equal times by arrival, and needs no later event", async () => {
    const rig = await start(begin("a").times(3).within("10s"), { partitions: 2 });
    await rig.feed([at("a", -1, { n: 2 })]);
    await rig.feed([at("a", -1, { n: 3 }), at("a", -4, { n: 1 })], { partition: 1 });
    expect(rig.alerts).toEqual([]);
    await rig.wait(10_000);
    expect(rig.alerts).toEqual(["123"]);
  });

  test("with `partitionedByKey`, a key's own events release those that are `maxOutOfOrder` behind", async () => {
    const rig = await start(aThenB(), { partitionedByKey: true });
    await rig.feed([at("b", -8), at("a", -9), at("a", -3.001)]);
    expect(rig.alerts).toEqual([]);
    await rig.feed([at("a", -3), at("a", -8.5)]);
    expect(rig.sent).toMatchObject({ alerts: [{ time: START - 8_000 }], notices: [{ kind: "late" }] });
  });

  test("an event before the watermark is a late notice, whether or not a rule could use it", async () => {
    const rig = await start(begin("a"));
    await rig.feed([at("x", 0)]);
    await rig.sweep();
    await rig.feed([at("a", -5.001), at("a", -5), at("x", -6)]);
    expect(rig.alerts).toEqual(["a"]);
    expect(rig.sent.notices).toMatchObject([
      { kind: "late", key: ["u"], record: { position: "events-0@1", event: at("a", -5.001) } },
      { kind: "late", record: { position: "events-0@3" } },
    ]);
  });

  test("an event far beyond its record is rejected, and one a little beyond makes no other late", async () => {
    const rig = await start(begin("a"));
    await rig.feed([at("a", 3_601), at("a", 1_800, { user: "fast" })]);
    expect(await rig.sweep()).toMatchObject({ watermark: START - 5_000 });
    expect(rig.sent.notices).toMatchObject([
      { kind: "rejected", reason: "event time too far beyond its record's: 1h1s (limit 1h)" },
    ]);
  });

  test("history that is written with its old timestamps does not make the rest of it late", async () => {
    const rig = await start(aThenB());
    await rig.sweep();
    await rig.feed([at("a", -9_000)], { timestamp: START - 9_000_000 });
    await rig.wait(4_000);
    await rig.feed([at("b", -8_999)], { timestamp: START - 8_999_000 });
    await rig.wait(12_000);
    expect([rig.alerts, rig.sent.notices]).toEqual([["ab"], []]);
  });

  test("a partition of tombstones holds nothing back, though its consumer stays several probes behind", async () => {
    const rig = await start(aWithoutB(), { partitions: 2 });
    await rig.feed([at("a", 0)]);
    for (let sweeps = 0; sweeps < 20; sweeps++) {
      rig.write([null], { partition: 1 });
      await rig.sweep(2_000);
      if (sweeps >= 3) await rig.process([rig.logs[1][sweeps - 3]]);
    }
    expect(rig.alerts).toEqual(["a"]);
  });

  test("a partition with no event yet vouches only for the time that the others had when it was read", async () => {
    const rig = await start(aWithoutB(), { partitions: 2 });
    await rig.feed([at("a", -9_000)]);
    const tombstone = rig.write([null], { partition: 1 });
    await rig.sweep();
    await rig.process(tombstone);
    rig.write([at("b", -8_999)], { partition: 1 });
    await rig.feed([at("x", -100)]);
    await rig.wait(20_000);
    expect(await rig.sweep()).toMatchObject({ watermark: START - 9_005_000 });
    expect(rig.alerts).toEqual([]);
  });

  describe("a late event in a quiet partition", () => {
    /** An hour passes in which partition 1 is silent, and partition 2 has never had an event. */
    async function afterAnHour() {
      const rig = await start(aWithoutB(), { partitions: 3 });
      await rig.feed([at("x", 0)]);
      await rig.feed([at("x", 0)], { partition: 1 });
      await rig.sweep(HOUR);
      await rig.feed([at("a", 3_600)]);
      return rig;
    }

    test.each([
      ["before the partition's latest", 1, -60],
      ["after the partition's latest", 1, 60],
      ["as the partition's first", 2, -START / 1000],
    ])("holds back no absence, %s", async (_, partition, seconds) => {
      const rig = await afterAnHour();
      await rig.feed([at("x", seconds)], { partition });
      await rig.wait(24_000);
      expect(rig.sent).toMatchObject({ alerts: [{ time: START + HOUR + 10_000 }], notices: [{ kind: "late" }] });
    });

    test("nor does a punctual one whose record has an old timestamp", async () => {
      const rig = await afterAnHour();
      await rig.feed([at("x", 3_600)], { partition: 1, timestamp: START + 60_000 });
      await rig.wait(24_000);
      expect([rig.alerts, rig.sent.notices]).toEqual([["a"], []]);
    });

    test("nor do more and more of them, from a clock that has stopped", async () => {
      const rig = await afterAnHour();
      for (let sweeps = 0; sweeps < 12; sweeps++) {
        await rig.feed([at("x", 0)], { partition: 1 });
        await rig.sweep(2_000);
      }
      expect(rig.alerts).toEqual(["a"]);
    });

    test("but a producer that goes on from where it stopped is waited for", async () => {
      const rig = await afterAnHour();
      for (let second = 3_580; second < 3_620; second += 2) {
        await rig.feed([at(second === 3_608 ? "b" : "x", second)], { partition: 1 });
        await rig.sweep(2_000);
      }
      await rig.wait(30_000);
      expect([rig.alerts, (await rig.inspect()).state.hasRuns]).toEqual([[], false]);
    });

    test("does not take the watermark beyond the clock, however old its record's timestamp", async () => {
      const rig = await start(aWithoutB(), { idleAfter: 1_000 });
      const watermarkAfter = async (time) => (
        (rig.now += time),
        (await fireTimers(await rig.runtime("timers"))).watermark
      );
      await rig.feed([at("x", 0)]);
      await watermarkAfter(HOUR);
      await rig.feed([at("x", 60)], { timestamp: START + 60_000 });
      expect(await watermarkAfter(10_000)).toBe(rig.now - 7_000);
    });
  });
});

describe("a sweep", () => {
  test("whose commit fails reports it, and the next one gives the alerts", async () => {
    const rig = await Rig.with(aWithoutB());
    await rig.feed(["a", { k: "a", user: "v" }]);
    rig.failAt(`write ${ENTRY}`);
    expect(await rig.sweep(20_000)).toMatchObject({ alerts: 0, failures: [{}] });
    expect(await rig.sweep(2_000)).toMatchObject({ alerts: 2, failures: [] });
  });

  test("stops when its time is up, and the next goes on", async () => {
    const rig = await Rig.with(aWithoutB(), { limits: { commitCharacters: 1_000 } });
    await rig.feed(Array.from({ length: 20 }, (_, user) => ({ k: "a", user })));
    rig.now += 20_000;
    expect(await fireTimers(await rig.runtime("timers"), { probe: rig.probe, stopAt: rig.now })).toMatchObject({
      complete: false,
    });
    expect(rig.sent.alerts.length).toBeLessThan(20);
    expect(await rig.sweep()).toMatchObject({ complete: true });
    expect(rig.sent.alerts).toHaveLength(20);
  });

  test("that races a batch raises no absence of the event that the batch commits", async () => {
    const rig = await Rig.with(aWithoutB(), EVENT_TIME);
    await rig.feed([at("a", 0)]);
    await rig.sweep();
    rig.before("write watermark", () => rig.feed([at("b", 5)]));
    await rig.sweep(20_000);
    expect([rig.alerts, rig.sent.notices]).toEqual([[], []]);
  });
});

describe("in event time, an absence of the old topic fires though the new one has no event", () => {
  const start = async () => {
    const rig = await Rig.with(aWithoutB("10s"), EVENT_TIME);
    return [rig, rig.write([{ k: "a", t: START }])];
  };

  test("when its batch failed after its commit", async () => {
    const [rig, records] = await start();
    rig.failAt(`reply ${ENTRY}`);
    await expect(rig.process(records)).rejects.toThrow("failed to");
    rig.logs = [[]];
    await rig.wait(8_000);
    expect(rig.alerts).toEqual([]);
    await rig.wait(8_000);
    expect(rig.alerts).toEqual(["a"]);
  });

  test("when the new one has only a tombstone", async () => {
    const [rig, records] = await start();
    await rig.process(records);
    await rig.wait(2_000);
    rig.logs = [[]];
    await rig.feed([null]);
    await rig.wait(6_000);
    expect(rig.alerts).toEqual([]);
    await rig.wait(8_000);
    expect(rig.alerts).toEqual(["a"]);
  });
});

test("without a probe, a source that was removed holds the watermark back no longer", async () => {
  const sources = ["events", "history"].map((topic) => ({ name: topic, topic, timeField: "t" }));
  const rig = await Rig.with(aWithoutB(), { reader: createRecordReader(sources), idleAfter: 5_000 });
  const [old] = rig.write([{ k: "x", t: rig.now - 86_400_000 }]);
  await rig.process([{ ...old, topic: "history" }]);
  await rig.feed([{ k: "a", t: rig.now }]);
  (await rig.runtime("timers")).dependencies.reader = createRecordReader(sources.slice(0, 1));
  rig.probe = undefined;
  await rig.wait(20_000);
  expect(rig.alerts).toEqual(["a"]);
});

test.each([
  ["affects nothing", { k: "b" }, []],
  ["starts nothing", { k: "a", n: 0 }, [START + 5_000]],
])("an event that %s does not let an earlier one alert within a suppression", async (_, later, times) => {
  const pattern = Pattern.begin("a").where("k == 'a' && n > 0").followedBy("b").where("k == 'b' || n == 0");
  const rig = await Rig.with(pattern.within("1s").options({ suppress: "5s" }), { partitions: 2 });
  rig.isCold = true;
  const match = [{ k: "a", n: 1 }, "b"];
  await rig.feed(match);
  rig.now += 7_000;
  await rig.feed(["b"], { timestamp: START + 2_000 });
  await rig.feed([later]);
  await rig.feed(match, { partition: 1, timestamp: START + 3_000 });
  expect(rig.sent.alerts.map(({ time }) => time)).toEqual([START, ...times]);
});
