import { aThenB, aWithoutB, begin, Rig, row } from "./rig";

const ids = (rig) => new Set(rig.sent.alerts.map(({ id }) => id));

describe("a record changes its key once", () => {
  test("when a finished batch comes again, no key is read", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write("ab");
    await rig.process(batch);
    rig.calls = [];
    expect(await rig.process(batch)).toMatchObject({ duplicates: 2, keysRead: 0 });
    expect(rig.count("write")).toBe(0);
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("when progress was not recorded, and the retry is cut differently", async () => {
    const rig = await Rig.with(begin("a", "SKIP_PAST_LAST_EVENT").times(3).within("10s"));
    const records = rig.write([1, 2, 3].map((n) => ({ k: "a", n })));
    rig.failAt("write partition#", 1);
    await expect(rig.process(records.slice(0, 2))).rejects.toThrow("failed to");
    await rig.process(records.slice(0, 1));
    await rig.process(records.slice(1));
    expect(rig.alerts).toEqual(["123"]);
  });

  test("a retry resumes after the last finished slice", async () => {
    const rig = await Rig.with(aThenB(), { sliceSize: 2 });
    const batch = rig.write([..."vwxyz"].map((user) => ({ k: "a", user })));
    rig.failAt("read key#", 2);
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    expect(await rig.process(batch)).toMatchObject({ duplicates: 4, keysRead: 1 });
  });

  test("a key that ends as it began is written, so a stale invocation cannot commit half of the batch", async () => {
    const rig = await Rig.with(aWithoutB());
    const batch = rig.write("ab");
    rig.before("write key#", () => rig.process(batch));
    await rig.process(batch.slice(0, 1));
    await rig.sweep(60_000);
    expect(rig.alerts).toEqual([]);
  });

  test("two partitions that write one key at once both count", async () => {
    const rig = await Rig.with(aThenB(), { partitions: 2 });
    rig.before("write key#", () => rig.feed([{ k: "a", n: 1 }], { partition: 1 }));
    expect(await rig.feed([{ k: "a", n: 2 }])).toMatchObject({ conflicts: 1 });
    await rig.feed("b");
    expect(rig.alerts).toEqual(["1b", "2b"]);
  });

  test('7 and "7" are one key', async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed([{ k: "a", user: 7 }]);
    await rig.feed([{ k: "b", user: "7" }]);
    expect(rig.sent.alerts).toMatchObject([{ key: [7] }]);
  });
});

describe("an alert goes out at least once", () => {
  test("but not if its commit fails", async () => {
    const rig = await Rig.with(aThenB());
    rig.failAt("write key#");
    await expect(rig.feed("ab")).rejects.toThrow("failed to");
    expect(rig.count("send")).toBe(0);
  });

  test("a sink's passing failure fails the batch, and the retry sends what was left", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write("ab");
    rig.failAt("send alerts");
    await expect(rig.process(batch)).rejects.toThrow("failed to send alerts");
    await rig.process(batch);
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("with the same id, if the outbox was sent and not cleared", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write("ab");
    rig.failAt("write key#", 1);
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    await rig.process(batch);
    expect(rig.sent.alerts).toEqual([rig.sent.alerts[0], rig.sent.alerts[0]]);
  });

  test("the timers send what a crash left, though no watermark moves", async () => {
    const rig = await Rig.with(aThenB());
    rig.failAt("send alerts");
    await expect(rig.feed("ab")).rejects.toThrow("failed to");
    expect(rig.keys).toMatchObject([{ outbox: expect.anything() }]);
    expect(rig.keys[0].expiresAt).toBeUndefined();
    expect(await rig.sweep(60_000)).toMatchObject({ watermark: undefined, alerts: 1 });
    expect(rig.keys[0]).toMatchObject({ due: undefined, expiresAt: expect.any(Number) });
  });

  test("clearing an outbox does not undo a later commit", async () => {
    const rig = await Rig.with(aThenB(), { partitions: 2 });
    rig.before("write key#", () => rig.feed([{ k: "a", n: 2 }], { partition: 1 }), 1);
    await rig.feed("ab");
    await rig.feed("b");
    expect(rig.alerts).toEqual(["ab", "ab", "2b"]);
  });

  test("equal events at other positions, and other rules, make other ids", async () => {
    const rig = new Rig();
    await rig.deploy(row(aThenB()), row(aThenB(), { id: "other" }));
    await rig.feed("abab");
    expect(ids(rig).size).toBe(4);
  });

  test("one that is refused for good goes to the dead-letter queue, with a notice", async () => {
    const rig = await Rig.with(aThenB());
    rig.refusal = (sink) => sink === "alerts" && "not wanted";
    expect(await rig.feed("ab")).toMatchObject({ alerts: 0, deadLetters: 1 });
    expect(rig.sent.deadLetters).toMatchObject([{ kind: "match" }]);
    expect(rig.sent.notices).toMatchObject([
      { kind: "rejected", ruleId: "r", reason: expect.stringContaining("not wanted") },
    ]);
  });

  test("one whose events the dead-letter queue refuses too goes there without them, and blocks nothing", async () => {
    const rig = await Rig.with(begin("a"));
    rig.refusal = (_, { body }) => body.length > 1_000 && "over the queue's own limit";
    await rig.feed([{ k: "a", text: "x".repeat(1_000) }, { k: "a", n: "next" }, Buffer.alloc(1_000, "{")]);
    expect(rig.alerts).toEqual(["next"]);
    expect(rig.sent.deadLetters).toEqual([
      expect.objectContaining({ kind: "match", ruleId: "r", key: ["u"], events: {}, oversized: true }),
      expect.objectContaining({ kind: "rejected", record: { position: "events-0@2" } }),
    ]);
    expect(rig.sent.notices).toMatchObject([
      { count: 1, reason: expect.stringContaining("only without their events: over the queue's own limit") },
    ]);
  });

  test("one that the dead-letter queue refuses in any form stays in its outbox", async () => {
    const rig = await Rig.with(aThenB());
    rig.refusal = () => "not wanted";
    await expect(rig.feed("ab")).rejects.toThrow("the dead-letter queue refused");
    rig.refusal = () => undefined;
    await rig.sweep(60_000);
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("an oversized one has positions in place of events", async () => {
    const rig = await Rig.with(aThenB(), { alertBytes: 500 });
    await rig.feed([{ k: "a", text: "x".repeat(500) }, "b"]);
    expect(rig.sent.alerts).toMatchObject([{ oversized: true, positions: { a: ["events-0@0"], b: ["events-0@1"] } }]);
    expect(rig.sent.notices).toMatchObject([{ kind: "overflow", reason: expect.stringContaining("(limit 500)") }]);
  });

  test("what XML cannot hold is escaped, and counts so towards the size", async () => {
    const rig = await Rig.with(begin("a"), { alertBytes: 1_000 });
    const bodies = [];
    rig.refusal = (_, { body }) => void bodies.push(body);
    await rig.feed([
      { k: "a", text: "😀 \uffff \ufffe \ud800 \0" },
      { k: "a", text: "\uffff".repeat(200) },
    ]);
    expect(bodies[0]).toContain(String.raw`"text":"😀 \uffff \ufffe \ud800 \u0000"`);
    expect(rig.sent.alerts[1]).toMatchObject({ oversized: true, positions: { a: ["events-0@1"] } });
  });

  test("more alerts than an item holds survive a failure, and their pages are removed", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("a".repeat(20));
    const batch = rig.write([{ k: "b", text: "x".repeat(100_000) }]);
    rig.failAt("send alerts");
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    expect(rig.count("write page/")).toBeGreaterThan(1);
    await rig.process(batch);
    expect(ids(rig).size).toBe(20);
    await rig.sweep(3_600_000);
    expect([...rig.store.items.keys()].filter((pk) => pk.startsWith("page/"))).toEqual([]);
  });

  test("a record is not finished until its notice is out", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write([Buffer.from("{")]);
    rig.failAt("send notices");
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    await rig.process(batch);
    expect(rig.sent.notices).toHaveLength(1);
  });
});

describe("a topic that is made anew", () => {
  test("is read from its start, under new positions, with a notice", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("ab");
    rig.logs = [[]];
    rig.now += 1;
    await rig.feed("ab");
    expect(ids(rig).size).toBe(2);
    expect(rig.sent.notices).toMatchObject([{ reason: expect.stringContaining("made anew") }]);
  });

  test("is not what a reset of the consumer group looks like", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("a");
    await rig.feed("b", { timestamp: rig.now + 5 });
    await rig.process(rig.logs[0]);
    expect([rig.alerts, rig.sent.notices]).toEqual([["ab"], []]);
  });
});

describe("the budget", () => {
  async function cost(rig, items) {
    rig.calls = [];
    await rig.feed(items);
    return { reads: rig.count("read key#"), writes: rig.count("write key#") };
  }

  test.each([
    ["an event that no rule can use", "x", { reads: 0, writes: 0 }],
    ["an event without the key", [{ k: "a", user: null }], { reads: 0, writes: 0 }],
    ["a key that stays unchanged", "b", { reads: 1, writes: 0 }],
    ["a key that changes many times", "aaaa", { reads: 1, writes: 1 }],
    ["a key that raises alerts", "abab", { reads: 1, writes: 2 }],
  ])("%s", async (_, items, expected) => {
    expect(await cost(await Rig.with(aThenB()), items)).toEqual(expected);
  });

  test("a slice writes its partition's progress once", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("a");
    await cost(rig, "ab");
    expect(rig.count("write partition")).toBe(1);
  });

  test("rules of one key definition share an item, and an event is stored once", async () => {
    const rig = new Rig();
    await rig.deploy(row(aThenB()), row(aWithoutB(), { id: "other" }));
    expect(await cost(rig, [{ k: "a", text: "needle" }])).toEqual({ reads: 1, writes: 1 });
    expect(
      Buffer.from(rig.keys[0].body)
        .toString()
        .match(/needle/g),
    ).toHaveLength(1);
  });

  test("a deadline that moves later leaves the index alone, and one that moves earlier does not", async () => {
    const rig = new Rig();
    await rig.deploy(row(aThenB()), row(begin("c").followedBy("d").where("k == 'd'").within("1s"), { id: "short" }));
    await rig.feed("a");
    const { due } = rig.keys[0];
    rig.now += 1_000;
    await rig.feed("ba");
    expect(rig.keys[0].due).toEqual(due);
    await rig.feed("c");
    expect(rig.keys[0].due.at).toBe(rig.now + 1_000);
  });

  test("a large item is compressed", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed([{ k: "a", text: "x".repeat(50_000) }]);
    expect(rig.keys[0].body.length).toBeLessThan(900);
  });
});
