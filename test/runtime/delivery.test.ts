import { sendInBatches } from "../../lib/connectors/sinks/batches";
import { readStatus } from "../../lib/runtime/status";
import { aThenB, begin, ENTRY, Rig, row } from "./rig";

const users = (count) => Array.from({ length: count }, (_, user) => ({ k: "a", user }));

/** Makes the alerts' sink throw while `isDown` says so. */
function breakAlerts(rig, isDown) {
  rig.refusal = (sink) => {
    if (sink === "alerts" && isDown()) throw new Error("the receiver is down");
  };
}

test("a sink that takes only some alerts at each try gets them all, and each once", async () => {
  const rig = await Rig.with(begin("a"));
  const taken = [];
  let room = 0;
  const service = {
    name: "the receiver",
    maxCount: 1,
    maxBytes: 1_000,
    ordered: false,
    sizeOf: () => 1,
    call: async ([message]) =>
      room-- > 0 && taken.push(JSON.parse(message.body).key[0])
        ? []
        : [{ message, reason: "busy", isPermanent: false }],
  };
  for (const name of ["match", "timers"]) {
    (await rig.runtime(name)).dependencies.destinations.alerts.send = (messages) => sendInBatches(service, messages);
  }
  for (const attempt of [() => rig.feed(users(150)), () => rig.sweep(), () => rig.sweep()]) {
    room = 60;
    await attempt();
  }
  expect(taken.sort((a, b) => a - b)).toEqual(users(150).map(({ user }) => user));
});

test("a destination that is down holds up no other, and gets its alerts in order when it is back", async () => {
  const rig = new Rig({ limits: { entries: 10 } });
  await rig.deploy(row(begin("a")), row(begin("a").options({ shadow: true }), { id: "other" }));
  let isDown = true;
  breakAlerts(rig, () => isDown);
  const numbers = Array.from({ length: 40 }, (_, n) => `${n}`);
  for (const n of numbers) await rig.feed([{ k: "a", n }], { environment: `match ${n % 3}` });
  await rig.sweep(60_000);
  expect([rig.alerts.length, rig.sent.shadow.length]).toEqual([0, 40]);
  expect((await readStatus(rig.store)).unsent).toEqual({ alerts: 40 });

  // Flushes have carried the alerts forward, so they outlast the entries that first held them.
  rig.store.items.delete(`${ENTRY}2`);
  isDown = false;
  rig.isCold = true;
  await rig.sweep(2_000);
  await rig.sweep(60_000);
  expect([rig.alerts, rig.sent.notices]).toEqual([numbers, []]);
});

test("when too many alerts wait, batches fail, and none is dropped", async () => {
  const rig = await Rig.with(begin("a"), { limits: { unsentBytes: 100 } });
  let isDown = true;
  breakAlerts(rig, () => isDown);
  await rig.feed([{ k: "a", n: 1 }]);
  const batch = rig.write([{ k: "a", n: 2 }]);
  await expect(rig.process(batch)).rejects.toThrow(/^too many unsent alerts: \d+ bytes \(limit 100\) wait for alerts/);
  isDown = false;
  await rig.process(batch);
  expect(rig.alerts).toEqual(["1", "2"]);
});

test("a destination that fails slowly is left alone for a while, so that it slows no batch", async () => {
  const rig = await Rig.with(begin("a"));
  rig.before("send alerts", () => Promise.reject(new Error("timed out", { cause: (rig.now += 5_000) })));
  await rig.feed("a");
  await rig.feed("a");
  expect(rig.count("send alerts")).toBe(1);
  rig.now += 50_000;
  await rig.feed("a");
  expect(rig.alerts).toHaveLength(3);
});

test("a slow destination gets the rest of a batch's alerts from the timers", async () => {
  const rig = await Rig.with(begin("a"));
  rig.before("send alerts", () => (rig.now += 11_000));
  expect(await rig.feed(users(500))).toMatchObject({ alerts: 200 });
  expect(await rig.sweep()).toMatchObject({ alerts: 300 });
});

test("a key's alert does not overtake its earlier one, which another environment is still sending", async () => {
  const rig = await Rig.with(begin("a"), { partitions: 2 });
  rig.before("send alerts", () => rig.feed([{ k: "a", n: 2 }], { partition: 1, environment: "other" }));
  await rig.feed([{ k: "a", n: 1 }]);
  expect(rig.alerts).toEqual(["1", "2", "1"]);
});

test("another key's alert goes ahead, and repeats nothing", async () => {
  const rig = await Rig.with(begin("a"), { partitions: 2 });
  rig.before("send alerts", () => rig.feed([{ k: "a", n: 2, user: "v" }], { partition: 1, environment: "other" }));
  await rig.feed([{ k: "a", n: 1 }]);
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual(["2", "1"]);
});

test("a batch that gives too much for one commit is committed in smaller slices, with the same alerts", async () => {
  const outcomes = [];
  for (const limits of [{}, { commitCharacters: 2_000 }]) {
    const rig = await Rig.with(aThenB(), { limits });
    const { commits } = await rig.feed([...users(30), ...users(30).map((event) => ({ ...event, k: "b" }))]);
    outcomes.push({ isCut: commits > 1, ids: rig.sent.alerts.map(({ id }) => id).sort() });
  }
  expect(outcomes[0].ids).toHaveLength(30);
  expect(outcomes[1]).toEqual({ isCut: true, ids: outcomes[0].ids });
});

test.each(["notices", "deadLetters"])(
  "a refused alert that waits for the %s holds up no later alert, and repeats none",
  async (down) => {
    const rig = await Rig.with(begin("a"));
    let isDown = true;
    rig.refusal = (sink, { body }) => {
      if (sink === down && isDown) throw new Error("the receiver is down");
      return sink === "alerts" && body.includes("unwanted") && "not wanted";
    };
    const later = users(300).map((event) => ({ ...event, n: event.user }));
    await rig.feed([{ k: "a", n: "unwanted" }, ...later]);
    await rig.feed([{ k: "a", n: "last" }]);
    await rig.wait(4_000);
    expect(rig.alerts).toEqual([...later.map(({ n }) => `${n}`), "last"]);
    isDown = false;
    expect(await rig.sweep(2_000)).toMatchObject({ deadLetters: 1, unsent: 0 });
    expect(rig.sent.notices).toMatchObject([{ count: 1 }]);
  },
);
