import { aThenB, aWithoutB, begin, ENTRY, Rig, row } from "./rig";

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

  test("when a commit's reply was lost, and the retry is cut differently", async () => {
    const rig = await Rig.with(begin("a", "SKIP_PAST_LAST_EVENT").times(3).within("10s"));
    const records = rig.write([1, 2, 3].map((n) => ({ k: "a", n })));
    rig.failAt(`reply ${ENTRY}`);
    await expect(rig.process(records.slice(0, 2))).rejects.toThrow("failed to");
    await rig.process(records.slice(0, 1));
    await rig.process(records.slice(1));
    expect(rig.alerts).toEqual(["123"]);
  });

  test("a retry resumes after the last finished slice", async () => {
    const rig = await Rig.with(aThenB(), { sliceSize: 2 });
    const batch = rig.write([..."vwxyz"].map((user) => ({ k: "a", user })));
    rig.failAt(`write ${ENTRY}`, 2);
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    expect(await rig.process(batch)).toMatchObject({ duplicates: 4, keysWritten: 1 });
  });

  test("a key that ends as it began is written, so a stale invocation cannot commit half of the batch", async () => {
    const rig = await Rig.with(aWithoutB());
    const batch = rig.write("ab");
    rig.before(`write ${ENTRY}`, () => rig.process(batch));
    await rig.process(batch.slice(0, 1));
    await rig.sweep(60_000);
    expect(rig.alerts).toEqual([]);
  });

  test("two partitions that write one key at once both count", async () => {
    const rig = await Rig.with(aThenB(), { partitions: 2 });
    rig.before(`write ${ENTRY}`, () => rig.feed([{ k: "a", n: 1 }], { partition: 1 }));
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
    rig.failAt(`write ${ENTRY}`);
    await expect(rig.feed("ab")).rejects.toThrow("failed to");
    expect(rig.count("send")).toBe(0);
  });

  test("a sink's temporary failure does not fail the batch, and the timers send what was left", async () => {
    const rig = await Rig.with(aThenB());
    rig.failAt("send alerts");
    expect(await rig.feed("ab")).toMatchObject({ alerts: 0, unsent: 1, unsentSince: rig.now });
    expect(await rig.sweep()).toMatchObject({ alerts: 1, unsent: 0 });
    await rig.feed("x");
    await rig.sweep(60_000);
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("a retry of finished records sends what the first attempt committed", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write("ab");
    rig.failAt(`reply ${ENTRY}`);
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    expect(await rig.process(batch, "other")).toMatchObject({ duplicates: 2, alerts: 1 });
  });

  test("with the same id, if the outbox was sent, and no receipt written", async () => {
    const rig = await Rig.with(aThenB());
    const batch = rig.write("ab");
    rig.failAt("write receipt#");
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    await rig.process(batch, "other");
    expect(rig.sent.alerts).toEqual([rig.sent.alerts[0], rig.sent.alerts[0]]);
  });

  test("the timers send what a crash left, once its lease has ended", async () => {
    const rig = await Rig.with(aThenB());
    rig.failAt(`reply ${ENTRY}`);
    await expect(rig.feed("ab")).rejects.toThrow("failed to");
    expect(await rig.sweep(2_000)).toMatchObject({ alerts: 0, unsent: 1 });
    expect(await rig.sweep(30_000)).toMatchObject({ alerts: 1, unsent: 0 });
  });

  test("a receipt does not undo a later commit", async () => {
    const rig = await Rig.with(aThenB(), { partitions: 2 });
    rig.before("write receipt#", () => rig.feed([{ k: "a", n: 2 }], { partition: 1 }));
    await rig.feed("ab");
    await rig.feed("b");
    expect(rig.alerts).toEqual(["ab", "2b"]);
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
    expect((await rig.feed("ab")).deliveryErrors.get("alerts").message).toContain("the dead-letter queue refused");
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

  test("an entry that is larger than an item is written in parts, and a cold start reads it", async () => {
    const rig = await Rig.with(aThenB(), { limits: { partBytes: 300 } });
    rig.failAt("send alerts");
    await rig.feed([..."a".repeat(20), "b", { k: "a", n: "open" }]);
    expect(rig.count("write journal#part#")).toBeGreaterThan(1);
    await rig.feed("b", { environment: "other" });
    expect(ids(rig).size).toBe(21);
  });

  test("a notice about a record waits in the journal too", async () => {
    const rig = await Rig.with(aThenB());
    rig.failAt("send notices");
    await rig.feed([Buffer.from("{")]);
    expect(rig.sent.notices).toEqual([]);
    await rig.sweep();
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
  test.each([
    ["an event that no rule can use", "x", 0, 1],
    ["a key that stays unchanged", "b", 0, 1],
    ["a key that changes many times", "aaaa", 1, 1],
    ["many keys", [..."vwxyz"].map((user) => ({ k: "a", user })), 5, 1],
    ["a key that raises alerts", "abab", 1, 2],
  ])("%s", async (_, items, keysWritten, writes) => {
    const rig = await Rig.with(aThenB());
    expect(await rig.feed(items)).toMatchObject({ keysRead: 0, keysWritten, commits: 1 });
    expect(rig.count("write")).toBe(writes);
  });

  test("a warm batch with alerts makes three calls, besides the one for the rules", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("a");
    const [read, write] = [jest.spyOn(rig.store, "read"), jest.spyOn(rig.store, "write")];
    await rig.feed("b");
    expect([read.mock.calls.length, write.mock.calls.length]).toEqual([1, 2]);
  });

  test("a run whose end tells nobody anything needs no timer, and is never written again", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed("a");
    expect(await rig.sweep(60_000)).toMatchObject({ due: 0, commits: 0 });
    await rig.sweep(7 * 3_600_000);
    expect([rig.keys, await rig.inspect()]).toEqual([[], undefined]);
  });
});
