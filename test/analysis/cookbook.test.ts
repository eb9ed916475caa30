import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { backtest, formatFailure, testRules } from "../../lib/analysis/public";
import { readEvents } from "../../lib/connectors/files/event-file";
import { checkRule, formatFault, parseRulesFile } from "../../lib/rule/public";
import { COOKBOOK, recipe } from "../local/histories";

const IDS = readdirSync(COOKBOOK).flatMap((name) => /^(.*)\.cases\.yaml$/.exec(name)?.[1] ?? []);

test.each(IDS)("%s has no warning, and its cases pass", async (id) => {
  const cases = readFileSync(join(COOKBOOK, `${id}.cases.yaml`), "utf8");
  const rules = parseRulesFile(readFileSync(join(COOKBOOK, `${id}.yaml`), "utf8"), id);
  expect(rules.flatMap((row) => checkRule(row).faults.map(formatFault))).toEqual([]);
  const results = await testRules({ rules, cases });
  expect(results.length).toBeGreaterThanOrEqual(4);
  expect(results.filter(({ passed }) => !passed).map((result) => `${result.name}\n${formatFailure(result)}`)).toEqual(
    [],
  );
});

test("in a made-up day, each planted incident is one alert of its own rule", async () => {
  const day = execFileSync(process.execPath, [join(__dirname, "../../docs/examples/payments/make-day.mjs"), "2000"]);
  const ids = ["card-testing", "duplicate-payment", "impossible-travel", "probe-then-drain"];
  const events = { chunks: readEvents([day], { time: { field: ["time"] } }) };
  const settings = { key: ["card"], timeField: "time", samples: 100 };
  const { rules } = await backtest({ rules: ids.map((id) => recipe(id)), events, ...settings });
  expect(rules.map(({ ruleId }) => ruleId)).toEqual(ids);
  for (const { ruleId, samples } of rules) {
    const planted = Array.from({ length: 10 }, (_, n) => `${ruleId}-${n + 1}`);
    // An ordinary card may fit a rule by chance.
    const cards = samples.map(({ alert }) => alert.key[0] as string).filter((card) => !/^c\d+$/.test(card));
    expect(cards.sort()).toEqual(planted.sort());
  }
});
