import { formatStatus, statusOf } from "../../lib/cli/status-report";
import { withStateTable } from "../../lib/cli/target";
import { createMatchHandler } from "../../lib/lambda/match";
import { createRefreshHandler } from "../../lib/lambda/refresh";
import { environmentOf } from "../../lib/lambda/settings";
import { createTimersHandler } from "../../lib/lambda/timers";
import { batchOf, orderRule, startAws } from "./aws-stand-in";

let aws;
let lines;
beforeEach(async () => {
  aws = await startAws();
  lines = [];
  const keep = (text, done) => (lines.push(JSON.parse(text)), done?.(), true);
  for (const stream of [process.stdout, process.stderr]) jest.spyOn(stream, "write").mockImplementation(keep);
});
afterEach(async () => {
  jest.restoreAllMocks();
  await aws.stop();
});

const env = (settings = {}) =>
  environmentOf({ stateTable: "state", key: "user", loopFor: "0s", service: "test", ...settings });
const refresh = (rows) => createRefreshHandler({}, env(), { source: { rows: async () => rows } })();
const metrics = () => lines.filter((line) => line._aws);
const alerts = () => lines.filter((line) => line.kind === "match");
const ORDER = { user: "ann", type: "order" };
const PAYMENT = { user: "ann", type: "payment" };

test("a wrong setting is named", () => {
  expect(() => createMatchHandler({}, env({ maxRunAge: "soon" }))).toThrow(/maxRunAge: "soon" is not a duration/);
  return expect(createRefreshHandler({}, env())()).rejects.toThrow("database: not set (the variable CEP_DATABASE)");
});

test("a batch fails until there is a rule", async () => {
  await expect(createMatchHandler({}, env())(batchOf([ORDER]))).rejects.toThrow("no rules are published");
});

test("a batch gives its alerts, one line of totals, and a line for each rule", async () => {
  await refresh([orderRule("1"), orderRule("2", { first: "type > 5" }), { id: "3", version: 1, pattern: "{" }]);
  expect(metrics()).toMatchObject([{ service: "test", Rules: 2, RefusedRules: 1 }]);
  expect(lines).toContainEqual(expect.objectContaining({ level: "WARN", message: "A rule was refused", ruleId: "3" }));

  lines.length = 0;
  await createMatchHandler(
    {},
    env(),
  )(batchOf([ORDER, "{", { type: "order" }, PAYMENT], { timestamp: Date.now() - 90_000 }));
  expect(alerts()).toMatchObject([{ ruleId: "1", key: ["ann"] }]);
  const [totals, ...byRule] = metrics();
  expect(totals).toMatchObject({
    Records: 4,
    Events: 3,
    EventsWithoutKey: 1,
    Matches: 1,
    Rejected: 1,
    ConditionErrors: 2,
  });
  expect(totals._aws.CloudWatchMetrics).toMatchObject([{ Namespace: "LambdaCEP", Dimensions: [["service"]] }]);
  expect([totals.Lag >= 90, totals.WriteUnits > 0, totals.ReadUnits > 0, totals.SnapshotAge >= 0]).not.toContain(false);
  expect(byRule.sort((a, b) => a.rule - b.rule)).toMatchObject([
    { rule: "1", Events: 2, Matches: 1 },
    { rule: "2", Events: 2, ConditionErrors: 2 },
  ]);
  expect(lines).toContainEqual(expect.objectContaining({ message: "A condition failed", ruleId: "2" }));
});

test("metrics are bounded, however many rules and batches there are", async () => {
  await refresh(["10", "9", "é", ...Array.from({ length: 40 }, (_, i) => `long-name-${i}`)].map((id) => orderRule(id)));
  lines.length = 0;
  jest.spyOn(performance, "now").mockReturnValue(0);
  const match = createMatchHandler({}, env({ ruleMetrics: 3 }));
  for (const offset of [0, 2, 4]) await match(batchOf([ORDER, PAYMENT], { offset }));
  const byRule = () => Object.fromEntries(metrics().flatMap(({ rule, Matches }) => (rule ? [[rule, Matches]] : [])));
  expect(byRule()).toEqual({ 9: 1, 10: 1, "%c3%a9": 1, "(others)": 40 });
  expect(metrics()).toHaveLength(3 + 4);

  performance.now.mockReturnValue(10_000);
  await match(batchOf([ORDER, PAYMENT], { offset: 6 }));
  expect(byRule()).toEqual({ 9: 3, 10: 3, "%c3%a9": 3, "(others)": 120 });
});

test("an absence fires on the probe function's word, and not while it fails", async () => {
  await refresh([orderRule("1", { edge: "NOT_FOLLOW" })]);
  await createMatchHandler({}, env())(batchOf([ORDER]));
  const time = Date.now() + 70_000;
  const timers = createTimersHandler({}, env({ probeFunction: "probe" }), { now: () => time });

  aws.replies["lambda:invocations"] = (_, response) => {
    response.setHeader("x-amz-function-error", "Unhandled");
    return { errorMessage: "no broker answered" };
  };
  await timers();
  expect(alerts()).toEqual([]);
  expect(lines.find(({ message }) => message === "The probe failed").error.message).toContain("no broker answered");
  expect(metrics().at(-1)).not.toHaveProperty("WatermarkAge");

  aws.replies["lambda:invocations"] = ({ unread }) => ({
    time,
    partitions: unread.map((each) => ({ ...each, drained: true })),
  });
  await timers();
  expect(alerts()).toMatchObject([{ ruleId: "1", events: { order: [ORDER] } }]);
  expect(metrics().findLast(({ rule }) => !rule)).toMatchObject({ Matches: 1, WatermarkAge: expect.any(Number) });
});

test("in event time, old events that hold the watermark back show in its age, and in the status", async () => {
  await refresh([orderRule("1")]);
  const time = Date.UTC(2026, 0, 1, 12);
  const settings = env({ timeField: "t", maxOutOfOrder: "1m" });
  const probe = async (unread) => ({ time, partitions: unread.map((each) => ({ ...each, drained: true })) });
  const batch = batchOf([{ ...ORDER, t: time - 3_600_000 }], { timestamp: time });
  await createMatchHandler({}, settings, { now: () => time })(batch);
  await createTimersHandler({}, settings, { now: () => time, probe })();
  expect(metrics().findLast(({ rule }) => !rule).WatermarkAge).toBe(3_600);

  const status = await withStateTable({ stateTable: "state", dynamodb: aws.url }, statusOf);
  expect(formatStatus(status, time)).toContain(
    "0 behind the last known end; latest event time 2026-01-01T11:00:00.000Z",
  );
});

test("a sweep that runs out of time is counted", async () => {
  await refresh([orderRule("1", { edge: "NOT_FOLLOW" })]);
  await createMatchHandler({}, env())(batchOf([ORDER]));
  let time = Date.now() + 70_000;
  const slowProbe = async (unread) => ({
    time: (time += 30_000),
    partitions: unread.map((each) => ({ ...each, drained: true })),
  });
  const timers = createTimersHandler({}, env(), { now: () => time, probe: slowProbe });
  const unfinished = async () => (await timers(), metrics().findLast(({ rule }) => !rule).UnfinishedSweeps);
  expect([await unfinished(), await unfinished()]).toEqual([1, undefined]);
});

test("a webhook's key is read again after a refusal, and is never logged", async () => {
  const keys = ["old-key-0123456789", "new-key-0123456789"];
  aws.replies["secretsmanager:GetSecretValue"] = () => ({ SecretString: keys.shift() });
  aws.replies["webhook:alerts"] = (_, response) => ((response.statusCode = keys.length > 0 ? 401 : 200), "");
  await refresh([orderRule("1")]);
  await createMatchHandler(
    {},
    env({ alerts: `${aws.url}/alerts`, webhookSecret: "hook", logLevel: "debug" }),
  )(batchOf([ORDER, PAYMENT]));
  expect(aws.calls.filter(({ name }) => name === "webhook:alerts")).toHaveLength(2);
  expect(JSON.stringify(lines)).not.toMatch(/-key-|DeadLetters/);
});

test("a destination that fails is logged and measured, and a retry of the batch counts nothing twice", async () => {
  await refresh([orderRule("1"), orderRule("2", { first: "type > 5" })]);
  lines.length = 0;
  const send = jest.fn().mockRejectedValueOnce(new Error("down")).mockResolvedValue([]);
  const sink = { maxBytes: 100_000, send };
  const destinations = { alerts: sink, notices: sink, shadow: sink, deadLetters: sink, named: new Map() };
  const match = createMatchHandler({}, env(), { destinations });
  const batch = batchOf([ORDER, PAYMENT]);
  await match(batch);
  expect(JSON.stringify(lines)).toContain("A destination failed");
  expect(metrics()[0]).toHaveProperty("UnsentAge");
  await match(batch);
  const total = (name) => metrics().reduce((sum, line) => sum + (line.rule ? 0 : (line[name] ?? 0)), 0);
  expect(["Records", "Events", "Matches", "ConditionErrors"].map(total)).toEqual([4, 2, 1, 2]);
});

test("an event is keyless only if no rule finds its key", async () => {
  await refresh([orderRule("1"), orderRule("2", { options: { keyBy: ["card"] } })]);
  lines.length = 0;
  await createMatchHandler({}, env())(batchOf([ORDER, { card: 1 }, { ...ORDER, card: 1 }, { userId: "ann" }]));
  expect(metrics()[0]).toMatchObject({ EventsWithoutKey: 3, KeylessShare: 25 });
});
