import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Database from "libsql";
import { Pattern } from "../../lib/rule/builder/pattern";
import { CLI, LOOPBACK_ONLY, runCli } from "../support/cli";
import { jsonLines, parseLines } from "./histories";

const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-dev-"));
const FLAGS = ["dev", "--data", "data", "--key", "user"];
const children = [];
afterAll(async () => {
  await Promise.all(children.map((child) => child.kill("SIGKILL") && once(child, "close")));
  rmSync(cwd, { recursive: true });
});

async function startDev() {
  const child = spawn(process.execPath, [CLI, ...FLAGS], { cwd, env: { ...process.env, ...LOOPBACK_ONLY } });
  children.push(child);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
  async function says(stream, text) {
    while (!output[stream].includes(text)) {
      if (child.exitCode !== null || child.signalCode) throw new Error(`dev ended before "${text}": ${output.stderr}`);
      await sleep(20);
    }
  }
  await says("stderr", "Ready");
  return {
    says,
    type: (...events) => child.stdin.write(jsonLines(events)),
    alerts: () => parseLines(output.stdout),
    stop: async (signal) => child.kill(signal) && (await once(child, "close"))[0],
  };
}

function insert(id, pattern) {
  const client = new Database(join(cwd, "data/rules.db"));
  client.prepare("INSERT INTO rules (id, version, pattern) VALUES (?, 1, ?)").run(id, JSON.stringify(pattern));
  client.close();
}

const first = (kind) => Pattern.begin("first").where(`kind == '${kind}'`);
const told = (alerts) => alerts.map(({ ruleId, key }) => `${ruleId} ${key}`);

test("dev takes another client's inserts, fires timers in silence, and keeps runs over a kill and a stop", async () => {
  const one = await startDev();
  one.type({ user: "ann", kind: "a" }, { user: "bob", kind: "a" });
  await one.says("stderr", "Events wait until there is one");
  insert("pair", first("a").followedBy("second").where("kind == 'b'"));
  insert("broken", Pattern.begin("first").where("kind === 'a'"));
  await one.says("stderr", "write ==\n    kind === 'a'\n         ^^^\n");
  await one.says("stderr", "rule pair: version 1 is live");

  insert("silence", first("ping").notFollowedBy("pong").where("kind == 'pong'").within(100));
  await one.says("stderr", "rule silence: version 1 is live");
  one.type({ user: "cy", kind: "ping" });
  await one.says("stdout", '"cy"');
  await one.stop("SIGKILL");
  expect(told(one.alerts())).toEqual(["silence cy"]);

  const two = await startDev();
  two.type({ user: "ann", kind: "b" });
  await two.says("stdout", '"ann"');
  expect(await two.stop("SIGINT")).toBe(0);
  // The kill may have come between an alert and the note that it went out.
  const fresh = two.alerts().filter(({ id }) => id !== one.alerts()[0].id);
  expect(fresh).toMatchObject([{ ruleId: "pair", events: { first: [{ kind: "a" }], second: [{ kind: "b" }] } }]);

  const input = jsonLines([
    { user: "ann", kind: "b" },
    { user: "bob", kind: "b" },
  ]);
  const three = await runCli([...FLAGS, "--once"], { cwd, input });
  expect(three.code).toBe(0);
  expect(told(parseLines(three.stdout)).filter((alert) => alert.startsWith("pair"))).toEqual(["pair bob"]);

  const other = await runCli(["dev", "--data", "data", "--key", "card", "--once"], { cwd });
  expect(other.code).toBe(1);
  expect(other.stderr).toContain("was made with --key user, and cannot go on with --key card");
}, 120_000);
