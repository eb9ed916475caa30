import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CLI, LOOPBACK_ONLY, runCli } from "../support/cli";
import { jsonLines, parseLines } from "./histories";

// Each test runs the command about ten times.
jest.setTimeout(180_000);

const root = mkdtempSync(join(tmpdir(), "lambda-cep-maintenance-"));
const children = [];
afterAll(async () => {
  await Promise.all(children.map((child) => child.kill("SIGKILL") && once(child, "close")));
  rmSync(root, { recursive: true });
});

const T = Date.UTC(2025, 2, 1);
const DAY = 86_400_000;
const DEV = ["dev", "--key", "user", "--time-field", "t"];

function project() {
  const cwd = mkdtempSync(join(root, "project-"));
  mkdirSync(join(cwd, "rules"));
  const run = (args, input = "") => runCli(args, { cwd, input });
  async function ok(args, input = "") {
    const result = await run(args, input);
    expect(result).toMatchObject({ code: 0 });
    return result.stdout;
  }
  function start(args) {
    const child = spawn(process.execPath, [CLI, ...args], { cwd, env: { ...process.env, ...LOOPBACK_ONLY } });
    children.push(child);
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
    const closed = once(child, "close");
    async function says(stream, text) {
      while (!output[stream].includes(text)) {
        if (child.exitCode !== null) throw new Error(`it ended before "${text}": ${output.stderr}`);
        await sleep(20);
      }
    }
    const type = (...events) => child.stdin.write(jsonLines(events));
    return { output, says, closed, type, stop: () => child.kill() && closed };
  }
  return {
    cwd,
    run,
    ok,
    start,
    json: async (args, input = "") => JSON.parse(await ok([...args, "--json"], input)),
    publish(rules) {
      for (const [id, text] of Object.entries(rules)) writeFileSync(join(cwd, `rules/${id}.yaml`), text);
      return ok(["rules", "sync", "rules"]);
    },
  };
}

const SPENDER = "warmUp: 7d\naggregates: { spent: { sum: amount, window: 30d } }\nwhen: spent > 100";
const DRAIN = "within: 1h\nsteps: [{ small: amount < 5 }, { large: amount > 500 }]\nalert: { severity: high }";

test("backfill fills a rule that was published while dev was stopped, and a second run beside dev adds nothing", async () => {
  const { cwd, run, ok, json, start, publish } = project();
  await publish({ drain: DRAIN });
  const backfill = ["backfill", "--events", "past.csv"];
  expect((await run(backfill)).stderr).toContain("dev has not run on .lambda-cep");
  await ok([...DEV, "--once"]);
  expect((await run(backfill)).stderr).toContain("no running rule has aggregates");
  await publish({ spender: SPENDER });
  const rows = [`ann,60,${T - DAY}`, `ann,30,${T - 8 * DAY}`, `bob,500,${T - 2 * DAY}`, "ann,1,yesterday"];
  writeFileSync(join(cwd, "past.csv"), ["user,amount,t", ...rows].join("\n"));
  expect(await json(backfill)).toMatchObject({ events: 3, rejected: 1, keysChanged: 2 });

  const dev = start(DEV);
  dev.type({ user: "ann", amount: 20, t: T });
  await dev.says("stdout", '"spent":110');
  writeFileSync(join(cwd, "past.csv"), ["user,amount,t", ...rows, `ann,20,${T}`].join("\n"));
  expect(await ok(backfill)).toMatch(/changed 0 keys[^]*spender: its warm-up is over/);
  dev.type({ user: "ann", amount: 6, t: T + DAY });
  await dev.says("stdout", '"spent":116');
  expect(parseLines(dev.output.stdout)).toHaveLength(2);
  await dev.stop();
});

test("replay, diff, explain and backfill read a folder's own topic, and replay keeps the live ids", async () => {
  const { run, ok, json, publish } = project();
  await publish({ drain: DRAIN });
  const events = [1, 600, 2, 700, 3, 800].map((amount, n) => ({ user: "ann", amount, t: T + n * 600_000 }));
  const live = parseLines(await ok([...DEV, "--once"], jsonLines(events)));
  expect(live).toHaveLength(3);
  const before = await json(["inspect", "ann"]);
  const span = ["--from", "2025-03-01 00:25", "--to", "2025-03-01 00:45"];
  expect(parseLines(await ok(["replay", "--rule", "drain", ...span]))).toEqual([{ ...live[1], replayed: true }]);
  expect(await json(["inspect", "ann"])).toEqual(before);
  expect((await run(["replay", "--rule", "drian", ...span])).stderr).toContain("no rule drian is running");

  const onFolder = ["--data", ".lambda-cep", ...span];
  expect(await json(["diff", "--after", "rules", "--no-cost", ...onFolder])).toMatchObject({ after: { events: 2 } });
  expect(await ok(["explain", "--rules", "rules", "--for", "ann", ...onFolder])).toContain("700");
  await publish({ spender: SPENDER });
  expect(await json(["backfill", "--from", "2025-02-01"])).toMatchObject({
    rules: [{ aggregates: [{ events: 6, start: T }], warmUp: { ended: false } }],
  });
});

test("in processing time, replay and diff go by the records' timestamps", async () => {
  const { run, ok, json, publish } = project();
  await publish({ drain: DRAIN, spender: SPENDER });
  const events = [1, 600].map((amount) => ({ user: "ann", amount }));
  const live = parseLines(await ok(["dev", "--key", "user", "--once"], jsonLines(events)));
  expect(parseLines(await ok(["replay", "--rule", "drain", "--from", "1h"]))).toEqual([{ ...live[0], replayed: true }]);
  expect(await json(["diff", "--after", "rules/drain.yaml", "--from", "1h"])).toMatchObject({ after: { alerts: 1 } });
  const misspelt = await run(["replay", "--rule", "drain", "--from", "1h", "--send", "alert"]);
  expect(misspelt.stderr).toContain("there is no destination alert; name one of alerts, notices");
  const quiet = await run(["tail", "--since", "1h", "--no-follow", "--rule", "drains", "--rule", "spender"]);
  expect(quiet.stderr).toMatch(/^warning: the rule table has no rule drains.*drain.*\n$/);
  expect((await run(["backfill", "--events", "-"], jsonLines(events))).stderr).toContain("--time-field");
});

test("tail outlasts dev, and erase asks, and clears the state and the topic beside dev", async () => {
  const { cwd, run, ok, json, start, publish } = project();
  await publish({ drain: DRAIN, any: "when: amount == 7" });
  await ok([...DEV, "--once"]);
  const tail = start(["tail", "--severity", "medium", "--key", "ann", "--limit", "1", "--json"]);
  await tail.says("stderr", "Following");
  const dev = start(DEV);
  const paid = (user, amount, more = {}) => ({ user, amount, t: T, ...more });
  dev.type(paid("mallory", 1), paid("bob", 1, { payee: "mallory" }), paid("ann", 1), paid("ann", 7));
  await dev.says("stdout", '"ruleId":"any"');

  expect(await run(["erase", "user=mallory"])).toMatchObject({ code: 1, stderr: expect.stringContaining("[y/N]") });
  expect(await json(["erase", "user=mallory"], "y\n")).toMatchObject({ erased: true, keys: 1, records: 1 });
  expect(await json(["erase", "payee=mallory", "--yes"])).toMatchObject({ keys: 0, runs: 1, records: 1 });
  for (const file of ["events.db", "events.db-wal"])
    expect(readFileSync(join(cwd, ".lambda-cep", file), "latin1")).not.toContain("mallory");

  dev.type(...["mallory", "bob", "ann"].map((user) => paid(user, 900, { t: T + 1_800_000 })));
  await tail.closed;
  await dev.says("stdout", '"ruleId":"drain"');
  await dev.stop();
  const drained = parseLines(dev.output.stdout).filter(({ ruleId }) => ruleId === "drain");
  expect(drained).toMatchObject([{ key: ["ann"] }]);
  expect(parseLines(tail.output.stdout)).toEqual(drained);
  expect(await ok(["tail", "--since", "1h", "--no-follow", "--rule", "any"])).toMatch(
    /^2025-03-01 00:00:00 {2}match {2}any {2}ann {2}\(\w+\)\n$/,
  );
});
