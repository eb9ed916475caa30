import { runBundled } from "../support/bundled";

let outcomes;
beforeAll(() => void (outcomes = JSON.parse(runBundled("test/runtime/large-cases.ts", [], ["--expose-gc"]))), 300_000);

test("a runaway key hits `maxRuns` within 256 MB, with a few notices, while other keys match", () => {
  const { alerts, notices, megabytes } = outcomes.runaway;
  expect(alerts).toMatchObject([{ key: ["v"] }]);
  expect(notices.length).toBeLessThanOrEqual(5);
  expect(notices[0]).toMatchObject({ kind: "overflow", ruleId: "r", key: ["u"] });
  expect(notices[0].reason).toMatch(/^too many runs: [\d,]+ \(limit 1,000\)/);
  expect(megabytes).toBeLessThan(256);
});

test("10,000 keys leave nothing in the table once their window has passed and the journal is flushed", () => {
  expect(outcomes.keys).toEqual({ before: 10_000, after: 0 });
});

test("a snapshot holds 10,000 rules", () => {
  expect(outcomes.rules).toMatchObject({ rules: 10_000, refused: [], alerts: [{ ruleId: "9999" }] });
});

test("a decoded key does not keep in memory the block that it was stored in", () => {
  expect(outcomes.blocks.keysWritten).toBe(1_000);
  expect(outcomes.blocks.megabytes).toBeLessThan(40);
});
