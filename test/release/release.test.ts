// Holds this code to what the last release offered and stored. write-fixtures.ts recorded the files from that release.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createMatcher } from "../../lib/index";
import { createMatchHandler } from "../../lib/lambda/match";
import { createRefreshHandler } from "../../lib/lambda/refresh";
import { createTimersHandler } from "../../lib/lambda/timers";
import { CLI } from "../support/cli";
import { EVENT_TIME, withDeployment } from "./deployment";
import { continueFolder, unpackFolder } from "./dev-folder";
import { BATCHES, distinct, ROWS } from "./rules";
import { surfaceOf } from "./surface";

const ROOT = join(__dirname, "../..");
const fixture = (name) => readFileSync(join(ROOT, "test/data/release", name));
const linesOf = (name) => fixture(name).toString().trim().split("\n");
const alertsIn = (name) => linesOf(name).map((line) => JSON.parse(line));
const handlers = { createMatchHandler, createRefreshHandler, createTimersHandler };

test("every released export, command, flag, parameter, variable and metric is still there", () => {
  const present = new Set(surfaceOf(ROOT, CLI, (path) => jest.requireActual(join(ROOT, path))));
  expect(linesOf("surface.txt").filter((line) => !present.has(line))).toEqual([]);
}, 120_000);

test("the library gives the released alerts, with the same ids", () => {
  const matcher = createMatcher({ rules: ROWS, key: ["user"], timeField: "t", maxOutOfOrder: "1h" });
  const alerts = Object.values(BATCHES).flatMap((batch) => batch.flatMap((event) => matcher.push(event)));
  expect(distinct(alerts)).toEqual(distinct(alertsIn("matcher.alerts.jsonl")));
});

describe.each([
  ["event-time", EVENT_TIME],
  ["processing-time", {}],
])("in %s", (mode, settings) => {
  test("the handlers give the released alerts, with the same ids", () =>
    withDeployment(handlers, settings, async (deployment) => {
      const alerts = [...(await deployment.firstHalf()), ...(await deployment.secondHalf())];
      const released = [...alertsIn(`${mode}.before.jsonl`), ...alertsIn(`${mode}.after.jsonl`)];
      expect(distinct(alerts)).toEqual(distinct(released));
    }));

  test.each([true, false])("a released table carries on to the right alerts (refreshed first: %s)", (refresh) =>
    withDeployment(handlers, settings, async (deployment) => {
      await deployment.load(fixture(`${mode}.table.jsonl`).toString());
      expect(await deployment.secondHalf({ refresh })).toEqual(alertsIn(`${mode}.after.jsonl`));
    }),
  );
});

test("a released dev folder, left by a kill, carries on to the right alerts", async () => {
  const scratch = mkdtempSync(join(tmpdir(), "lambda-cep-release-"));
  try {
    unpackFolder(fixture("dev.folder.json.gz"), join(scratch, "data"));
    expect(await continueFolder(CLI, join(scratch, "data"))).toEqual(alertsIn("dev.after.jsonl"));
  } finally {
    rmSync(scratch, { recursive: true });
  }
}, 120_000);
