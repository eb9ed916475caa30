import fc from "fast-check";
import { Refresher } from "../../lib/catalog/refresh";
import { readEntries, readStatuses } from "../../lib/catalog/snapshot";
import { MemorySnapshots } from "./memory-snapshots";
import { cacheOf, deployment, NOW } from "./deployment";
import { BAD, row } from "./rows";

const CALLS = ["getHead", "offerHead", "restoreHead", "putChunk", "getChunk", "expireChunk"];
/** The rules, the statuses, and the backups of the rules and the head. */
const CHUNKS = 4;
const HOUR = 3_600_000;

/** The store, with `around(name, call)` in the way of each call. */
const intercepted = (store, around) =>
  Object.fromEntries(CALLS.map((name) => [name, (...args) => around(name, () => store[name](...args))]));

function logged(store = new MemorySnapshots()) {
  const calls = [];
  return { calls, snapshots: intercepted(store, (name, call) => (calls.push(name), call())) };
}

/** Rules of the class `Counted` tell how often they are compiled. */
function counting() {
  const compiled = [];
  const Counted = { test: () => true, checkArgs: ([name]) => void compiled.push(name) };
  const rule = (id, version) =>
    row(
      id,
      version,
      JSON.stringify({
        nodes: [{ name: "s", condition: { type: "CLASS", className: "Counted", args: [`${id}@${version}`] } }],
      }),
    );
  return { compiled, rule, registry: { conditions: { Counted } } };
}

describe("the refresher", () => {
  test("publishes no first snapshot until a rule is valid, and says why", async () => {
    const rules = deployment();
    expect(await rules.poll([row("a", 1, BAD)])).toMatchObject({ outcome: "waiting", generation: 0 });
    expect(await rules.status("a")).toEqual([expect.stringContaining("version 1 is refused")]);
    const cache = cacheOf(rules.snapshots);
    expect(await cache.current()).toBeUndefined();
    await rules.poll([row("a", 2)]);
    expect(await cache.current()).toMatchObject({ generation: 1 });
  });

  test("writes nothing while nothing changes, and records a poll every 15 seconds", async () => {
    const { calls, snapshots } = logged();
    const rules = deployment({ snapshots });
    await rules.poll([row("a", 1)]);
    calls.length = 0;
    rules.now += 14_999;
    await rules.poll();
    expect(calls).toEqual(["getHead", ...Array(4).fill("getChunk")]);
    rules.now++;
    expect(await rules.poll()).toMatchObject({ outcome: "unchanged", generation: 1 });
    expect(await readStatuses(snapshots)).toMatchObject({ publishedAt: NOW, polledAt: NOW + 15_000 });
  });

  test("changes nothing, and records no poll, while the database is unreachable", async () => {
    const rules = deployment();
    await rules.poll([row("a", 1)]);
    const head = await rules.snapshots.getHead();
    const source = { rows: () => Promise.reject(new Error("ECONNREFUSED")) };
    const cutOff = new Refresher({ source, snapshots: rules.snapshots, initialRows: [row("first", 1)] });
    await expect(cutOff.poll()).rejects.toThrow("ECONNREFUSED");
    expect(await rules.snapshots.getHead()).toBe(head);
  });

  test("never lets a slow reading of the table replace a later one", async () => {
    const rules = deployment();
    await rules.poll([row("a", 1)]);
    const rows = jest.fn(async () => rules.rows);
    rows.mockImplementationOnce(async () => (await rules.poll([row("a", 3)])) && [row("a", 2)]);
    const slow = new Refresher({ source: { rows }, snapshots: rules.snapshots, now: () => NOW });
    expect(await slow.poll()).toMatchObject({ outcome: "unchanged", generation: 2 });
    expect(await rules.running()).toEqual(["a@3"]);
  });

  test("racing others in any order, never goes back, and leaves no chunk behind", async () => {
    const property = fc.asyncProperty(fc.scheduler(), async (scheduler) => {
      const store = new MemorySnapshots();
      const published = [];
      const snapshots = intercepted(store, async (_name, call) => {
        await scheduler.schedule(Promise.resolve());
        const result = await call();
        const head = await store.getHead();
        if (head) published[head.generation - 1] = (await readEntries(store, head))[0].definition.version;
        return result;
      });
      let version = 0;
      const source = { rows: async () => [row("a", ++version)] };
      const refreshers = [1, 2, 3].map(() => new Refresher({ source, snapshots, now: () => NOW }));
      await scheduler.waitFor(Promise.all(refreshers.map((one) => one.poll().then(() => one.poll()))));
      expect(published.length).toBeGreaterThan(1);
      expect([...published]).toEqual([...new Set(published)].sort((a, b) => a - b));
      expect(store.sweep(NOW + HOUR)).toBe(CHUNKS);
      expect(await cacheOf(store).current()).toMatchObject({ generation: published.length });
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test.each(["before", "after"])(
    "cut off %s any one call, leaves a whole snapshot and then completes",
    async (when) => {
      for (let fatal = 1, survived = false; !survived; fatal++) {
        const rules = deployment();
        await rules.poll([row("a", 1)]);
        let calls = 0;
        const snapshots = intercepted(rules.snapshots, async (_name, call) => {
          if (++calls !== fatal) return call();
          if (when === "after") await call();
          throw new Error("cut off");
        });
        survived = await deployment({ snapshots })
          .poll([row("a", 2)])
          .then(
            () => true,
            () => false,
          );
        rules.snapshots.sweep(NOW + HOUR);
        expect([["a@1"], ["a@2"]]).toContainEqual(await rules.running());
        expect(await rules.poll([row("a", 2)])).toMatchObject({ generation: 2 });
        expect(await rules.running()).toEqual(["a@2"]);
      }
    },
  );

  test("neither reads nor overwrites a newer format", async () => {
    const rules = deployment();
    await rules.snapshots.offerHead({ format: 3, revision: 1 });
    await expect(rules.poll([row("a", 1)])).rejects.toThrow("has format 3, and this release reads up to format 2");
    await expect(cacheOf(rules.snapshots).current()).rejects.toThrow("has format 3");
  });

  test("keeps a replaced snapshot for an hour, for those who still read it", async () => {
    const rules = deployment();
    await rules.poll([row("a", 1)]);
    const head = await rules.snapshots.getHead();
    await rules.poll([row("a", 2)]);
    rules.snapshots.sweep(NOW + HOUR - 1);
    expect(await readEntries(rules.snapshots, head)).toMatchObject([{ definition: { version: 1 } }]);
    expect(rules.snapshots.sweep(NOW + HOUR)).toBe(CHUNKS);
  });

  test("compiles only what changed", async () => {
    const { compiled, rule, registry } = counting();
    const rules = deployment({ registry });
    await rules.poll([rule("a", 1), rule("b", 1), rule("b", 2)]);
    await rules.poll([rule("a", 1), rule("b", 1), rule("b", 2), rule("b", 3)]);
    expect(compiled).toEqual(["a@1", "b@2", "b@3"]);
  });
});

describe("the cache", () => {
  test("reads only the head while warm, and compiles only what changed", async () => {
    const { compiled, rule, registry } = counting();
    const rules = deployment({ registry: counting().registry });
    const { calls, snapshots } = logged(rules.snapshots);
    const cache = cacheOf(snapshots, { registry });
    await rules.poll([rule("a", 1), rule("b", 1)]);
    const [first, sideBySide] = await Promise.all([cache.current(), cache.current()]);
    expect(sideBySide).toBe(first);

    await rules.poll([...rules.rows, row("c", 1, BAD)]);
    calls.length = 0;
    expect(await cache.current()).toBe(first);
    expect(calls).toEqual(["getHead"]);

    await rules.poll([...rules.rows, rule("b", 2)]);
    expect(await cache.current()).toMatchObject({ generation: 2 });
    expect(compiled).toEqual(["a@1", "b@1", "b@2"]);
  });

  test("tries again after a failed read", async () => {
    const rules = deployment();
    await rules.poll([row("a", 1)]);
    jest.spyOn(rules.snapshots, "getChunk").mockRejectedValueOnce(new Error("throttled"));
    const cache = cacheOf(rules.snapshots);
    await expect(cache.current()).rejects.toThrow("throttled");
    expect(await cache.current()).toMatchObject({ generation: 1 });
  });

  test("reports a rule whose class it lacks, and runs the others", async () => {
    const { rule, registry } = counting();
    const rules = deployment({ registry });
    await rules.poll([rule("a", 1), row("b", 1)]);
    const onBroken = jest.fn();
    const { rules: loaded } = await cacheOf(rules.snapshots, { onBroken }).current();
    expect(loaded.rules).toMatchObject([{ rule: { id: "b" } }]);
    expect(onBroken.mock.calls).toEqual([[{ id: "a", version: 1, reason: expect.stringContaining("Counted") }]]);
  });
});
