import Database from "libsql";
import { destinationsTo } from "../../lib/local/destinations";
import { startStack } from "../../lib/local/stack";
import { Pattern } from "../../lib/rule/builder/pattern";
import { AfterMatchSkipStrategy } from "../../lib/rule/builder/pattern-input";
import { loopRule, recipe } from "../local/histories";

const MINUTE = 60_000;
const sent = { alerts: [], shadow: [] };
let [stack, table] = [undefined, undefined];
let now = Date.now();

// One deployment serves all the tests, each with a key and a rule of its own.
beforeAll(async () => {
  const into = (list) => destinationsTo((messages) => list.push(...messages.map(({ body }) => JSON.parse(body))));
  const destinations = { ...into(sent.alerts), shadow: into(sent.shadow).shadow };
  stack = await startStack({ settings: { key: ["card"] }, destinations, now: () => now });
  table = new Database(stack.ruleFile);
});
beforeEach(() => table.exec("DELETE FROM rules"));
afterAll(async () => {
  table.close();
  await stack.close();
});

async function deploy({ id, version = 1, pattern }) {
  table.prepare("INSERT INTO rules (id, version, pattern) VALUES (?, ?, ?)").run(id, version, JSON.stringify(pattern));
  await stack.handlers.refresh();
}

/** Sends a batch to a cold function, and gives the alerts that it raised. */
async function send(card, events) {
  now += 1_000;
  stack.topic.append(events.map((event) => JSON.stringify({ card, ...event })));
  stack.handlers.coldStart();
  await stack.deliver();
  return sent.alerts.splice(0);
}

async function wait(time) {
  now += time;
  await stack.handlers.sweep();
  return sent.alerts.splice(0);
}

const paidAt = (merchants) => [...merchants].map((merchant) => ({ type: "payment", amount: 1, merchant }));
const typed = (types) => [...types].map((type) => ({ type }));
const merchantsOf = ({ events }) =>
  Object.values<{ merchant: string }[]>(events)
    .flatMap((taken) => taken.map(({ merchant }) => merchant))
    .join("");
const aThen = (type, options = {}) =>
  Pattern.begin("first")
    .where("type == 'a'")
    .followedBy("second")
    .where(`type == '${type}'`)
    .within(10 * MINUTE)
    .options(options);

test("having: 51 deposits of 200 are over 10,000 at the 51st", async () => {
  await deploy(loopRule("structuring"));
  const deposit = { type: "deposit", amount: 200 };
  expect(await send("sum", Array(50).fill(deposit))).toEqual([]);
  expect(await send("sum", [deposit])).toMatchObject([{ events: { deposits: { length: 51 } } }]);
});

test("having: A, B, C, D, A are not five merchants, and A, B, C, D, E are", async () => {
  await deploy(loopRule("card-testing"));
  expect(await send("four", paidAt("ABCDA"))).toEqual([]);
  expect((await send("five", paidAt("ABCDE"))).map(merchantsOf)).toEqual(["ABCDE"]);
});

const duplicate = (release) =>
  Pattern.begin("first", AfterMatchSkipStrategy.skipPastLastEvent())
    .followedBy("again")
    .where("merchant == lastOf('first', 'merchant')")
    .within(2 * MINUTE)
    .options({ release });

test("release: X, A, A is held until X's window ends, unless it is immediate", async () => {
  await deploy({ id: "ordered", pattern: duplicate("ordered") });
  await deploy({ id: "immediate", pattern: duplicate("immediate") });
  expect(await send("held", paidAt("XAA"))).toMatchObject([{ ruleId: "immediate" }]);
  expect(await wait(3 * MINUTE)).toMatchObject([{ ruleId: "ordered" }]);
});

test("the cookbook's duplicates: X, A, A alerts at once, and A, B, A, B are two", async () => {
  await deploy(recipe("duplicate-payment"));
  expect((await send("one", paidAt("XAA"))).map(merchantsOf)).toEqual(["AA"]);
  expect((await send("two", paidAt("ABAB"))).map(merchantsOf).sort()).toEqual(["AA", "BB"]);
});

test("furthest: a journey a, a, a, b, c that stops there is reported once", async () => {
  await deploy(recipe("journey", { suppress: undefined }));
  expect(await send("lost", typed(["visit", "visit", "visit", "search", "cart"]))).toEqual([]);
  const alerts = await wait(21 * MINUTE);
  expect(alerts.map(({ kind, events }) => [kind, Object.keys(events)])).toEqual([
    ["timeout", ["visit", "search", "cart"]],
  ]);
});

test("suppress: the next alert counts those left out", async () => {
  await deploy({ id: "quiet", pattern: aThen("b", { suppress: "1h" }) });
  expect(await send("noisy", typed("ababab"))).toHaveLength(1);
  expect(await wait(61 * MINUTE)).toEqual([]);
  expect(await send("noisy", typed("ab"))).toMatchObject([{ suppressed: 2 }]);
});

test("shadow: it runs beside the live version, and alerts only its own destination", async () => {
  await deploy({ id: "tried", pattern: aThen("b") });
  await deploy({ id: "tried", version: 2, pattern: aThen("c", { shadow: true }) });
  expect(await send("both", typed("abc"))).toMatchObject([{ ruleVersion: 1 }]);
  expect(sent.shadow).toMatchObject([{ ruleVersion: 2, shadow: true }]);
});

test.each([
  ["drain", [{ ruleVersion: 1 }]],
  ["restart", []],
])("onUpdate: what %s makes of the earlier version's run", async (onUpdate, alerts) => {
  await deploy({ id: onUpdate, pattern: aThen("b") });
  await send(onUpdate, typed("a"));
  await deploy({ id: onUpdate, version: 2, pattern: aThen("c", { onUpdate }) });
  expect(await send(onUpdate, typed("b"))).toMatchObject(alerts);
  expect(await send(onUpdate, typed("abc"))).toMatchObject([{ ruleVersion: 2 }]);
});
