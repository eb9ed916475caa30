import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { BATCHES, distinct, HOUR, ROWS, START } from "./rules";

const DEV = ["dev", "--key", "user", "--time-field", "t", "--max-out-of-order", "1h"];
const ALERTS_TO_COME = 9;
const PRELOADS = [join(__dirname, "../support/loopback-only.js"), join(__dirname, "shifted-clock.js")];

/** Runs the command on a folder at a given hour, to its end or until `isDone` accepts its output. Gives the alerts. */
async function run(cli, folder, args, { hour, input, isDone, signal = "SIGINT" }) {
  const child = spawn(process.execPath, [...PRELOADS.flatMap((file) => ["-r", file]), cli, ...args, "--data", folder], {
    cwd: dirname(folder),
    env: { ...process.env, TEST_CLOCK: String(START + hour * HOUR) },
    timeout: 40_000,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (text) => {
      output[name] += text;
      if (!child.killed && isDone?.(output)) child.kill(signal);
    });
  }
  child.stdin.end(input.map((item) => `${JSON.stringify(item)}\n`).join(""));
  const [code] = await once(child, "close");
  if (isDone ? !isDone(output) : code !== 0) throw new Error(`${args[0]} failed:\n${output.stdout}${output.stderr}`);
  return distinct((output.stdout.match(/^\{.*/gm) ?? []).map((line) => JSON.parse(line)));
}

const hasAlerts =
  (count, earlier = []) =>
  (output) =>
    new Set((JSON.stringify(earlier) + output.stdout).match(/"id":"\w{32}"/g)).size >= count;

/** Leaves a folder whose `dev` was killed while its sink was down, so SQLite's write-ahead logs are still there. */
export async function writeFolder(cli, folder) {
  await run(cli, folder, ["rules", "publish", "-"], { hour: 0, input: [ROWS] });
  await run(cli, folder, DEV, { hour: 2, input: BATCHES.opening, isDone: hasAlerts(1) });
  const isDone = ({ stderr }) => stderr.includes("cannot send to the table");
  await run(cli, folder, [...DEV, "--alerts", "sql:missing"], {
    hour: 4,
    input: BATCHES.failing,
    isDone,
    signal: "SIGKILL",
  });
}

export async function continueFolder(cli, folder) {
  const earlier = [
    ...(await run(cli, folder, [...DEV, "--once"], { hour: 4.5, input: BATCHES.closing.slice(0, -1) })),
    ...(await run(cli, folder, [...DEV, "--once"], { hour: 6, input: BATCHES.closing.slice(-1) })),
  ];
  const isDone = hasAlerts(ALERTS_TO_COME, earlier);
  return distinct([...earlier, ...(await run(cli, folder, DEV, { hour: 9, input: BATCHES.ticks, isDone }))]);
}

export function packFolder(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return gzipSync(JSON.stringify(files.map((path) => [path, readFileSync(join(folder, path), "base64")])));
}

export function unpackFolder(packed, folder) {
  for (const [path, content] of JSON.parse(gunzipSync(packed).toString())) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, "base64");
  }
}
