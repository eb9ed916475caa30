import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { formatKeys } from "../../lib/cli/inspect-report";

test("inspect shows the aggregates as they are now, and what an any-order group lacks", () => {
  const aggregates = {
    spent: { sum: "amount", window: "1m" },
    top: { max: "amount", window: "10s" },
    known: { seenBefore: "shop", window: "1d" },
  };
  const anyOrder = [{ small: "amount < 2" }, { large: "amount > 500" }];
  const rules = [{ id: "r", version: 1, pattern: { aggregates, within: "1h", steps: [{ both: { anyOrder } }] } }];
  const matcher = createEventMatcher({ rules, timeField: "t" });
  matcher.push({ t: 0, amount: 1, shop: "a" });
  matcher.push({ t: 30_000, amount: 7.5, shop: "b" });
  matcher.advanceTo(60_000);
  const printed = formatKeys([{ fields: [], key: [], bytes: 1, rules: matcher.inspect() }]);
  expect(
    printed
      .split("\n")
      .slice(2, 6)
      .map((line) => line.trim()),
  ).toEqual([
    "spent = 7.5 (sum over the 1m up to 1970-01-01T00:01:00.000Z)",
    "top = unknown (max over the 10s up to 1970-01-01T00:01:00.000Z)",
    "known remembers 2 values (seenBefore over the 1d up to 1970-01-01T00:01:00.000Z)",
    "A run waits for large of both until 1970-01-01T01:00:00.000Z",
  ]);
});
