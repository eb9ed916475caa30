import { runBundled } from "../support/bundled";

let outcomes;
beforeAll(() => void (outcomes = JSON.parse(runBundled("test/runtime/large-cases.ts"))), 300_000);

test("a runaway key hits `maxRuns` within 256 MB, with a few notices, while other keys match", () => {
  const { alerts, notices, megabytes } = outcomes.runaway;
  expect(alerts).toMatchObject([{ key: ["v"] }]);
  expect(notices.length).toBeLessThanOrEqual(5);
  expect(notices[0]).toMatchObject({ kind: "overflow", ruleId: "r", key: ["u"] });
  expect(notices[0].reason).toMatch(/^too many runs: [\d,]+ \(limit 1,000\)/);
  expect(megabytes).toBeLessThan(256);
});

test("10,000 keys store no runs once their window has passed", () => {
  expect(outcomes.keys).toEqual({
    before: { due: 10_000, expiring: 0, holdingAnEvent: 10_000 },
    after: { due: 0, expiring: 10_000, holdingAnEvent: 0 },
  });
});

test("a snapshot holds 10,000 rules", () => {
  expect(outcomes.rules).toMatchObject({ rules: 10_000, refused: [], alerts: [{ ruleId: "9999" }] });
});
